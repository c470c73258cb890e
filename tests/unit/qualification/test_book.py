"""The book's verdicts against a plain model, and what it costs and keeps."""

import random
from collections import Counter

import pytest

from sluss_core.intervals import DAY, HOUR, Interval
from sluss_core.power import KW
from sluss_qualification import grids
from tests.unit.grid.files import table
from tests.unit.qualification.area import DOWN, MORNING, UP, Area, trade

GROUPS = {"a": {"e1": 600}, "b": {"e2": 700, "west": 900}, "c": {"west": 5000}, "d": {"e1": 900}}
BELOW = {"east": {"e1", "e2"}, "west": {"west"}, "town": {"e1", "e2", "west"}}


def is_safe(bids, sold, limits):
    """Whether all open bids and all trades can be activated, however each group delivers."""
    pools = {}
    for bid in bids:
        for hour in bid.interval.periods(HOUR):
            pool = bid.group, bid.direction, hour, bid.exclusive_group or bid.mrid
            pools[pool] = max(pools.get(pool, 0), bid.power_w // KW)
    totals = Counter()
    for (*place, _), kw in pools.items():
        totals[tuple(place)] += kw
    for bid, kw in sold:
        for hour in bid.interval.periods(HOUR):
            totals[bid.group, bid.direction, hour] += kw
    loads = Counter()
    for (group, direction, hour), kw in totals.items():
        if kw > sum(GROUPS[group].values()):
            return False
        for node, below in BELOW.items():
            reach = sum(capacity for at, capacity in GROUPS[group].items() if at in below)
            loads[node, direction, hour] += min(kw, reach)
    return all(kw <= limits[node] for (node, _, _), kw in loads.items())


@pytest.mark.parametrize("seed", range(4))
def test_qualified_bids_are_always_the_cheapest_that_fit_whatever_happens(seed):
    chance, area = random.Random(seed), Area()
    for name, capacities in GROUPS.items():
        area.group(name, **capacities)
    limits, book, sold = {"east": 1000, "west": 5000, "town": 5500}, {}, []

    def new_bid(mrid):
        group, length = chance.choice(list(GROUPS)), chance.choice([1, 1, 2]) * HOUR
        start = book[mrid].interval.start if mrid in book else MORNING.start + int(mrid) % 3 * HOUR
        return area.bid(
            mrid,
            group,
            chance.randint(1, sum(GROUPS[group].values()) // 100) * 100,
            chance.randint(1, 5),
            direction=chance.choice([UP, UP, DOWN]),
            interval=Interval.of(start, length),
            exclusive_group=chance.choice([None, None, "x"]),
        )

    for step in range(40):
        plain = [book[mrid] for mrid in sorted(area.qualified) if not book[mrid].exclusive_group]
        if (event := chance.random()) < 0.6 or not book:
            bids = [new_bid(str(n)) for n in chance.sample(range(25), chance.randint(1, 3))]
            book |= {bid.mrid: bid for bid in bids}
            area.offer(*bids)
        elif event < 0.85 or not plain:
            area.release(book.pop(chance.choice(sorted(book))))
        elif event < 0.92:
            bid = chance.choice(plain)
            if not area.check(trade(f"t{step}", bid, 100)):
                sold.append((bid, 100))
                area.release(book.pop(bid.mrid))
        else:
            limits["west"] = chance.choice([2000, 3000, 5000])
            area.grid("local", table({"west": limits["west"]}))

        chosen = []
        for bid in sorted(book.values(), key=lambda bid: (bid.price, bid.submitted)):
            chosen += [bid] if is_safe([*chosen, bid], sold, limits) else []
        assert area.qualified == {bid.mrid for bid in chosen}


def test_bid_that_fits_reads_no_more_from_a_full_book_than_from_a_nearly_empty_one():
    class Counting:
        def __init__(self, store):
            self.store, self.rows = store, 0
            self.put = store.put

        def get(self, *arguments):
            self.rows += 1
            return self.store.get(*arguments)

        def scan(self, *arguments):
            rows = self.store.scan(*arguments)
            self.rows += 1 + len(rows)
            return rows

    def rows_read(standing):
        area = Area()
        area.group("g", west=5000)
        area.offer(*(area.bid(f"{n}", "g", 1, n) for n in range(standing)))
        area.store = Counting(area.store)
        area.offer(area.bid("new", "g", 1, 0))
        assert "new" in area.qualified
        return area.store.rows

    assert rows_read(500) == rows_read(1)


def test_service_that_has_forgotten_its_grid_builds_the_same_one_from_its_state(area):
    area.group("g", e1=2000)
    area.offer(area.bid("first", "g", 700))
    for cache in grids._BUILT, grids._LASTING:
        cache._values.clear()
    area.offer(area.bid("second", "g", 700))
    assert "300 kW of up-regulation would fit" in area.why("second").text


def test_finished_periods_leave_the_working_set(area):
    def rows():
        tables = area.store.changes.items()
        return {t for t, kept in tables for k, v in kept.items() if v and "2027-01-14T08" in k}

    area.group("g", e1=2000)
    bid = area.bid("b", "g", 700, exclusive_group="x")
    area.offer(bid, area.bid("waiting", "g", 900))
    area.announce(trade("t", bid, 100))
    assert len(rows()) > 5
    area.advance(MORNING.end + DAY)
    area.release()
    assert rows() == set()
