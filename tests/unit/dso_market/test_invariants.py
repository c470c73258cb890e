"""Whatever bids and forecasts come, the market's standing rules hold."""

import random
from collections import Counter

import pytest

from sluss_core.messages.common import BidsProgressed
from sluss_core.messages.dso import AuctionCleared
from sluss_core.messages.qualification import ReleaseBids
from tests.unit.dso_market.uppland import DAY_AHEAD_GATE, INTRADAY_OPENS, Uppland


def busy_day(seed):
    dice = random.Random(seed)
    policy = {"mode": dice.choice(["automatic", "proposal"]), "buy_unanswered": True}
    market = Uppland(flexibility={"buyers": {"local": policy}})
    for number, now in enumerate(sorted(dice.randrange(-160, 60) / 8 for _ in range(30))):
        market.until(now)
        if dice.random() < 0.3:
            needs = {hour: dice.randint(-2, 9) for hour in range(7, 11)}
            market.need(dice.choice(["town", "north"]), needs)
        elif not DAY_AHEAD_GATE <= now < INTRADAY_OPENS:
            mw = dice.randint(1, 50) / 10
            market.fits_mw[f"bid-{number}"] = dice.choice([0, 1, 99, 99])
            market.offer(
                f"bid-{number}",
                dice.randint(7, 10),
                mw,
                dice.randint(0, 900),
                hours=dice.choice([1, 1, 2]),
                minimum=dice.choice([0, mw]),
                group=dice.choice(["heat", "mill"]),
                product="day-ahead" if now < DAY_AHEAD_GATE else "intraday",
                forward_to=dice.choice([None, "mfrr", "mfrr"]),
                exclusive_group=dice.choice([None, None, "one"]),
            )
            market.silent = dice.random() < 0.2
            market.until(now + 0.06).speak()
    return market.until(24)


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(n, marks=pytest.mark.soak) for n in range(2, 30))]
)
def test_each_bid_has_one_fate_and_no_megawatt_is_sold_twice(seed):
    market = busy_day(seed)
    steps = [step for progress in market.all(BidsProgressed) for step in progress.steps]
    offered = {step.key: step.bid for step in steps if step.milestone == "offered"}
    assert Counter(step.key for step in steps if step.milestone.is_fate) == Counter(offered.keys())
    assert Counter(k for told in market.all(ReleaseBids) for k in told.keys) == Counter(
        offered.keys()
    )
    assert all(step.reasons for step in steps if step.milestone == "expired")

    taken_w = Counter({bid.origin: bid.power_w for bid in market.forwarded})
    for trade in market.trades:
        taken_w[trade.bid.key] += trade.power_w
    assert all(offered[key].minimum_w <= w <= offered[key].power_w for key, w in taken_w.items())
    sold = {trade.bid.key: trade.bid for trade in market.trades if trade.bid.exclusive_group}
    assert max(Counter(bid.provider for bid in sold.values()).values(), default=0) <= 1
    for auction in market.all(AuctionCleared):
        assert auction.gap is None or auction.cost <= auction.fees_before - auction.fees_after


def test_the_state_stops_growing_with_the_markets_age():
    market, rows = Uppland(), []
    for day in range(9):
        market.offer(f"bid-{day}", 24 * day + 8, 2, 100)
        market.until(24 * (day - 1))
        tables = market.harness.store.changes
        kept = (tables[name] for name in tables if not name.startswith("_"))
        rows.append(sum(value is not None for table in kept for value in table.values()))
    assert rows[-1] == rows[-3]
