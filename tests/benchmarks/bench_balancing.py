"""Scheduled selection and pricing against the plain MILP alone, at HiGHS's defaults.

Each synthetic book has 10,000 bids of 1-50 MW over four zones in a line. A sixth are indivisible
and a sixth stand in exclusive, multipart or inclusive groups of three. All bids and needs point
one way, so that netting spares us nothing. Our time runs from the list of bids to the priced
result. The peer's is that of `run()` on a model already built, and it gives no prices. Both are
processor time, and our cost must be no higher than the peer's.

Small books, as a season's quarter hours bring them, are timed the same way.
"""

from itertools import pairwise
from random import Random
from statistics import mean, median

from sluss_clearing.balancing import Border, select_balance
from sluss_core.power import MW
from tests.benchmarks.measure import cpu_seconds, report
from tests.unit.balancing.books import ZONES, bid
from tests.unit.balancing.plain import UNMET_COST, plain_milp


def book(seed, size, need_share, price_step):
    random = Random(seed)
    bids = []

    def add(zone, least_share, price=None, **group):
        mw = random.randint(1, 50)
        drawn = random.lognormvariate(3.6 + 0.25 * ZONES.index(zone), 0.7)
        price = price or round(round(drawn / price_step + 1) * price_step, 2)
        bids.append(bid(f"b{len(bids)}", mw, price, zone, least=int(mw * least_share), **group))

    while len(bids) < size:
        zone, name = random.choice(ZONES), f"g{len(bids)}"
        kind = random.choices(["divisible", "indivisible", "group"], [12, 3, 1])[0]
        if kind != "group":
            add(zone, kind == "indivisible")
            continue
        kind = random.choice(["exclusive", "multipart", "inclusive"])
        for part in range(3):
            price = bids[-1].price + (5 if kind == "multipart" else 0) if part else None
            price = None if kind == "exclusive" else price
            add(zone, random.choice([0.2, 1]), price, **{f"{kind}_group": name})
    zone_mw = size * 25 / 4 * need_share
    needs_w = {zone: round(zone_mw * random.uniform(0.3, 1.7)) * MW for zone in ZONES}
    pairs = [ends for pair in pairwise(ZONES) for ends in (pair, pair[::-1])]
    borders = [Border(*ends, round(zone_mw * random.uniform(0.1, 0.8)) * MW) for ends in pairs]
    return bids[:size], needs_w, borders


def timed(bids, needs_w, borders):
    """Our seconds and the peer's."""
    peer = plain_milp(bids, needs_w, borders)
    theirs = cpu_seconds(peer.run, repeat=1)
    results = []
    ours = cpu_seconds(lambda: results.append(select_balance(bids, needs_w, borders)), repeat=1)
    cost = sum(float(b.cost) * results[0].accepted_w.get(b.key, 0) for b in bids) / MW
    cost += UNMET_COST * sum(results[0].unmet_w.values()) / MW
    assert results[0].proved
    assert cost <= peer.getObjectiveValue() + 0.5, (cost, peer.getObjectiveValue())
    return ours, theirs


def compare(title, books, **target):
    ours, theirs = zip(*(timed(*one) for one in books), strict=True)
    worst = min(peer / own for own, peer in zip(ours, theirs, strict=True))
    detail = (
        f"mean {mean(ours) * 1e3:,.1f} ms, median {median(ours) * 1e3:,.1f} ms; worst {worst:.2f}x"
    )
    report(title, sum(theirs) / sum(ours), detail=detail, **target)


def main():
    for share, price_step in [(0.01, 0.01), (0.1, 0.01), (0.5, 0.01), (0.1, 1)]:
        title = f"10,000 bids, {share:.0%} needed, prices in steps of {price_step:g}"
        compare(title, (book(seed, 10_000, share, price_step) for seed in range(2)), at_least=1)
    for size in (10, 50):
        compare(f"{size} bids, 30% needed", (book(seed, size, 0.3, 0.01) for seed in range(50)))


if __name__ == "__main__":
    main()
