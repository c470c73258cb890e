"""Qualification's speed on a large grid, and its safety against an independent load flow.

Speed: SimBench's 10,458-bus urban grid is turned into grid files as `sluss grid` does it. With
the model loaded, bids are qualified and the rejected ones explained; then the same from a parsed
IEGSA request to its answer, child bids included. The synthetic bids fall into four hours, a fifth
have several resources, and the grid cannot take them all. Ten times as many are spread over ten
times the hours, which keeps the share rejected, and then crowded into the same four.
The peer is one `pandapower.runpp` of that grid at its defaults, with numba if installed.

Service: one bid that fits, beside few and beside many; and a CSV of 100,000 resources.

Safety: each CIGRE and Oberrhein grid is filled with qualified bids under its default margin, in
each direction, and pandapower says what happens when all are activated.

Name parts to run only those: `speed`, `service`, `safety`.
"""

import logging
import random
import sys
from dataclasses import dataclass
from decimal import Decimal
from itertools import count

from sluss_core.intervals import HOUR, Interval
from sluss_core.messages.register import ImportResources, SearchResources
from sluss_core.power import KW, Direction
from sluss_grid.answers import answer_bids
from sluss_grid.bids import Offer, qualify_bids
from sluss_grid.formats import Method
from sluss_grid.spread import Site
from tests.benchmarks.measure import cpu_seconds, peak_megabytes, report
from tests.unit.grid import files, load_flow_check
from tests.unit.qualification.area import Area

RESOURCES_IN_A_BID = [1] * 8 + [2, 5]


@dataclass(frozen=True)
class SyntheticBid:
    kw_at: dict
    kw: int
    price: int
    direction: Direction
    interval: Interval


def simbench_grid():
    import simbench

    net = simbench.get_simbench_net("1-MVLV-urban-all-0-sw")
    net.bus["name"] = net.bus.index.astype(str)
    del net["profiles"]
    return net


def book(nodes, size, hours=4):
    chance = random.Random(1)
    for _ in range(size):
        chosen = chance.sample(nodes, chance.choice(RESOURCES_IN_A_BID))
        kw_at = {node: chance.randint(2, 40) for node in chosen}
        yield SyntheticBid(
            kw_at,
            kw=chance.randint(max(kw_at.values()), sum(kw_at.values())),
            price=chance.randint(10, 300),
            direction=chance.choice(list(Direction)),
            interval=Interval.of(load_flow_check.WHEN.start + chance.randrange(hours) * HOUR, HOUR),
        )


def as_offer(grid, bid):
    return Offer(
        sites=tuple(Site(grid.find(node), kw * KW) for node, kw in bid.kw_at.items()),
        direction=bid.direction,
        interval=bid.interval,
        power_w=bid.kw * KW,
        price=Decimal(bid.price),
    )


def as_json(number, bid):
    return files.bid(
        f"bid-{number}",
        bid.kw_at,
        bid.kw,
        bid.price,
        up=bid.direction is Direction.UP,
        interval=str(bid.interval),
        product="MFRR" if number % 5 else "CM",
        operator="DSO",
    )


def time_bids(label, grid, nodes, load_flow):
    def qualify(size, hours=4):
        offers, verdicts = [as_offer(grid, bid) for bid in book(nodes, size, hours)], []

        def run():
            grid._least_over.cache_clear()
            verdicts[:] = map(bool, qualify_bids(grid, offers))

        seconds = cpu_seconds(run)
        return seconds, f"{seconds:.2f} s, {sum(verdicts) / size:.0%} rejected"

    seconds, detail = qualify(10_000)
    report(f"{label}: 10,000 bids", seconds / load_flow, "flows", at_most=10, detail=detail)
    for hours in 40, 4:
        tenfold, detail = qualify(100_000, hours)
        what = f"{label}: ten times the bids, over {hours} hours"
        report(what, tenfold / seconds, at_most=12, detail=detail)
    request = {"new-bids": [as_json(*each) for each in enumerate(book(nodes, 10_000))]}
    seconds = cpu_seconds(lambda: answer_bids(grid, request), repeat=2)
    what = f"{label}: 10,000 bids from IEGSA's request to its answer"
    report(what, seconds / load_flow, "flows", at_most=10, detail=f"{seconds:.2f} s")


def speed():
    import pandapower

    net = simbench_grid()
    load_flow = cpu_seconds(lambda: pandapower.runpp(net), repeat=5)
    report(f"One pandapower load flow of {len(net.bus):,} buses", load_flow, "s")
    nodes = [str(bus) for bus in net.load.bus.unique()]
    for label, method in ("Limit tables", Method.LIMIT_TABLES), ("PTDFs", Method.SENSITIVITIES):
        grid = load_flow_check.derived_grid(net, method=method, margin=0.1, voltages=False)
        time_bids(label, grid, nodes, load_flow)
    report("Peak memory, with SimBench and the derivation", peak_megabytes(), "MB", at_most=2048)


def service():
    def one_more(standing):
        area, numbers = Area(), count()
        area.grid("regional", files.table({"town": 10**6}))
        area.grid("local", files.table({"west": 10**6}))
        area.group("g", west=10**6)
        area.offer(*(area.bid(f"{n}", "g", 1, n % 500) for n in range(standing)))
        return cpu_seconds(
            lambda: [area.offer(area.bid(f"new-{next(numbers)}", "g", 1)) for _ in range(100)]
        )

    few, many = one_more(100), one_more(10_000)
    detail = f"{many * 10:.1f} ms each"
    report("A bid that fits, beside 10,000 against beside 100", many / few, detail=detail)

    rows = (f"r{n},m{n},e{n % 2 + 1},{n % 9 + 1},5,5,yes,g{n // 100},mfrr\n" for n in range(10**5))
    header = "id,metering_point,node,up_kw,down_kw,full_activation_minutes,consent,group,products\n"
    area, csv = Area(), header + "".join(rows)
    seconds = cpu_seconds(lambda: area.command("alfa", ImportResources, csv=csv), repeat=1)
    report("Importing 100,000 resources in 1,000 groups", seconds, "s")
    seconds = cpu_seconds(lambda: area.command("alfa", SearchResources, text="m99999"))
    report("Searching them for the last one", seconds, "s")


def safety():
    for name in load_flow_check.NETWORKS:
        for closed in (False, True) if name in load_flow_check.SWITCHED else (False,):
            found = load_flow_check.check(load_flow_check.network(name, closed=closed), range(10))
            label = name + (", switches closed" if closed else "")
            detail = f"margin {found.margin:.0%}, up to {found.most_mw:.1f} MW"
            worst = found.worst_loading_percent
            report(f"{label}: worst loading", worst, "%", at_most=100, detail=detail)
            if found.worsened_percent:
                report(f"{label}: added to an overload", found.worsened_percent, "%")
            detail = f"NVSF off by up to {found.voltage_error_pu:.1%}"
            excess = found.voltage_excess_pu * 100
            report(f"{label}: voltage beyond its band", excess, "%", at_most=0, detail=detail)


if __name__ == "__main__":
    logging.getLogger("pandapower").setLevel(logging.ERROR)
    for part in speed, service, safety:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
