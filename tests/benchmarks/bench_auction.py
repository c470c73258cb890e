"""The DSO auction beside the same day given to HiGHS as one sparse MILP at default settings.

The books are synthetic and seeded. The headline day has 50,000 bids, 96 periods and 20 substations
meshed in pairs, 10% blocks of up to four hours, 30% indivisible bids, and need in a morning and
an evening peak. The other shapes give half of the divisible bids a minimum quantity, and most
change one more thing on a smaller book.

Both sides are timed in processor seconds. Sluss is timed from the typed auction to the checked
result; the peer only while HiGHS runs, on a model built beforehand. Both get the same time limit.
Where the peer meets it, the ratio is a lower bound. Name shapes as arguments to run only those.
"""

import sys
import time
from dataclasses import dataclass, replace
from decimal import Decimal

import highspy
import numpy as np

from sluss_clearing.auction import Auction, Constraint, Offer, clear, default_limits
from sluss_clearing.auction.book import Book
from sluss_clearing.milp import Model
from sluss_core.power import KW, MW
from tests.benchmarks.measure import peak_megabytes, report

LADDER = (Decimal(560), Decimal(1400), Decimal(2800))


@dataclass(frozen=True)
class Shape:
    bids: int = 5000
    stations: int = 2
    minutes: int = 15
    mesh: int = 2
    """How many substations share their bids."""
    blocks: float = 0.1
    indivisible: float = 0.3
    with_minimum: float = 0.35
    exclusive: float = 0.0
    scarcity: float = 0.45
    """The peak need, as a share of the relief on offer."""
    all_day: bool = False
    ladder: bool = False
    tick: float = 0.01
    peer_seconds: float = 8


SHAPES = {
    "headline": Shape(bids=50_000, stations=20, with_minimum=0.0, peer_seconds=120),
    "with minimums": Shape(bids=50_000, stations=20, peer_seconds=30),
    "radial": Shape(mesh=1),
    "one mesh": Shape(stations=4, mesh=4),
    "hourly": Shape(minutes=60),
    "need all day": Shape(all_day=True),
    "scarce": Shape(scarcity=1.0),
    "many blocks": Shape(blocks=0.4),
    "indivisible": Shape(indivisible=0.8, with_minimum=0.1),
    "exclusive groups": Shape(exclusive=0.2),
    "round prices": Shape(tick=50),
    "ladder": Shape(ladder=True),
    "ladder, hourly": Shape(bids=2000, stations=4, minutes=60, ladder=True),
}
SMALL = Shape(bids=40, stations=2, minutes=60, blocks=0.2, scarcity=0.9)


def synthetic(shape, seed=1):
    draw = np.random.default_rng(seed)
    count, periods, per_hour = shape.bids, 1440 // shape.minutes, 60 // shape.minutes
    is_block = draw.random(count) < shape.blocks
    length = np.where(is_block, draw.integers(2, 4 * per_hour + 1, count), 1)
    first = draw.integers(0, periods - length + 1)
    most = draw.integers(100, 5001, count)
    kind = draw.random(count)
    least = np.where(
        kind < shape.indivisible + shape.with_minimum, draw.uniform(0.1, 0.6, count), 0
    )
    least = np.where(kind < shape.indivisible, most, most * least).astype(int)
    price = np.round(draw.uniform(50, 3000, count) / shape.tick) * shape.tick
    home = draw.integers(0, shape.stations, count)
    own = draw.uniform(0.6, 1.0, count) if shape.mesh > 1 else np.ones(count)
    grouped = draw.random(count) < shape.exclusive

    def impact(n):
        mesh = range(home[n] - home[n] % shape.mesh, home[n] - home[n] % shape.mesh + shape.mesh)
        other = (1 - own[n]) / max(shape.mesh - 1, 1)
        return {f"s{s}": round(float(own[n] if s == home[n] else other), 3) for s in mesh}

    offers = tuple(
        Offer(
            id=f"b{n}",
            first=int(first[n]),
            last=int(first[n] + length[n] - 1),
            min_w=int(least[n]) * KW,
            max_w=int(most[n]) * KW,
            price=Decimal(f"{price[n]:.2f}"),
            impact=impact(n),
            exclusive_group=f"{home[n]}/{n // (15 * shape.stations)}" if grouped[n] else None,
        )
        for n in range(count)
    )
    hour = (np.arange(periods) + 0.5) / per_hour
    peaks = np.exp(-(((hour - 8) / 2) ** 2)) + np.exp(-(((hour - 18) / 2.4) ** 2))
    profile = 0.4 + 0.6 * peaks if shape.all_day else (peaks - 0.35) / 0.65
    peak_w = shape.scarcity * (most * length).sum() * KW / periods / shape.stations
    fee = {"overrun_ladder": LADDER} if shape.ladder else {"excess_fee": (LADDER[-1],) * periods}
    needs = peak_w * profile * draw.uniform(0.85, 1.15, (shape.stations, periods))
    constraints = tuple(
        Constraint(id=f"s{s}", need_w=tuple(need.astype(int).tolist()), **fee)
        for s, need in enumerate(needs)
    )
    return Auction(period_minutes=shape.minutes, constraints=constraints, offers=offers)


def plain_program(auction):
    """The textbook model: a power for each bid, and a binary wherever one is needed."""
    book, model = Book.of(auction), Model()
    power = model.variables(len(book.price), cost=book.price * book.hours, upper=book.max_w / MW)
    switched = np.flatnonzero((book.min_w > 0) | (book.group >= 0))
    taken = model.switches(switched, book.min_w[switched] / MW, book.max_w[switched] / MW)
    group = book.group[switched]
    model.add(model.rows(book.group.max() + 1, upper=1)[group[group >= 0]], taken[group >= 0])
    needs = model.rows(len(book.need_w), lower=book.need_w / MW)
    model.add(needs[book.effects.cell], power[book.effects.offer], book.effects.factor)
    for place, constraint in enumerate(auction.constraints):
        cells = book.cells(place)
        if constraint.overrun_ladder:
            add_plain_ladder(model, book, needs[cells], book.need_w[cells].clip(min=0) / MW)
        else:
            fee = book.fee[cells] * book.period_hours
            model.add(needs[cells], model.variables(len(fee), cost=fee))
    return model.program()


def add_plain_ladder(model, book, needs, need_mw):
    """Each hour pays one step; the first two are paid once, and only after the one before."""
    hour = book.minutes.argmax(axis=0)
    pays = [model.binaries(len(book.minutes)) for _ in LADDER]
    model.add(model.rows(len(book.minutes), upper=1), pays)
    later, earlier = np.tril_indices(len(book.minutes), -1)
    for k, step in enumerate(LADDER):
        excess = model.variables(len(needs), cost=float(step) * book.period_hours)
        model.add(needs, excess)
        only_then = model.rows(len(needs), upper=0)
        model.add(only_then, excess)
        model.add(only_then, pays[k][hour], -need_mw)
        if k:
            model.row(pays[k - 1], upper=1)
            in_order = model.rows(len(book.minutes), upper=0)
            model.add(in_order, pays[k])
            model.add(in_order[later], pays[k - 1][earlier], -1)


def peer(auction, seconds):
    """HiGHS's cost and processor time, and whether it finished."""
    program, highs = plain_program(auction), highspy.Highs()
    highspy.Highs.resetGlobalScheduler(True)
    highs.silent()
    highs.setOptionValue("time_limit", float(seconds))
    width = len(program.cost)
    highs.passModel(
        *(width, len(program.row_lower), len(program.row), 1, 1, 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(np.searchsorted(program.column, np.arange(width)), program.row, program.coefficient),
        program.integer,
    )
    _, spent = timed(highs.run)
    finished = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue(), spent, finished


def timed(call, *arguments):
    start = time.process_time()
    return call(*arguments), time.process_time() - start


def compare(name, shape):
    auction = synthetic(shape)
    headline = name == "headline"
    limits = replace(default_limits(auction), seconds=shape.peer_seconds)
    clearing, ours = timed(clear, auction, limits)
    if headline:
        report("headline: peak memory, book included", peak_megabytes(), "MB", at_most=1000)
    cost, theirs, finished = peer(auction, shape.peer_seconds)
    stopped = "" if finished else ", stopped"
    report(
        f"{name}, {shape.bids:,} bids: speed against HiGHS",
        theirs / ours,
        at_least=4 if headline else None,
        detail=f"{ours:.2f} s against {theirs:.2f} s{stopped}",
    )
    report(
        f"{name}: cost above HiGHS",
        1e4 * (float(clearing.cost) / cost - 1),
        "/10,000",
        at_most=2,
        detail=f"proved gap {clearing.gap:.4%}, {clearing.status}",
    )


def compare_small(name, shape, days=100):
    auctions = [synthetic(shape, seed) for seed in range(days)]
    ours = sum(timed(clear, auction)[1] for auction in auctions) / days
    theirs = sum(peer(auction, shape.peer_seconds)[1] for auction in auctions) / days
    detail = f"{1000 * ours:.1f} ms against {1000 * theirs:.1f} ms a day"
    report(f"{name}, {shape.bids} bids: speed against HiGHS", theirs / ours, detail=detail)


def main(names):
    for name, shape in SHAPES.items():
        if not names or name in names:
            compare(name, shape)
    if not names or "small" in names:
        compare_small("small", SMALL)
        compare_small("small with a ladder", replace(SMALL, ladder=True))


if __name__ == "__main__":
    main(sys.argv[1:])
