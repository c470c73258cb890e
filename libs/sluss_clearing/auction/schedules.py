"""A resource's endurance, rest and one direction at a time, as rows of the program."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sluss_clearing.auction.terms import Offer, Resource
from sluss_clearing.milp import Indices, Model
from sluss_core.power import Direction


def has_schedule(resource: Resource, offers: Sequence[Offer]) -> bool:
    """Whether it matters when the resource runs, and not only how much."""
    return _is_timed(resource) or len({offer.direction for offer in offers}) > 1


def add_schedule(model: Model, resource: Resource, offers: Sequence[Offer], taken: Indices) -> None:
    """`taken` holds a binary for each of the resource's `offers`."""
    covering: dict[int, dict[int, Direction]] = defaultdict(dict)
    for offer, binary in zip(offers, taken.tolist(), strict=True):
        for period in offer.periods:
            covering[period][binary] = offer.direction
    for directions in covering.values():
        if len(set(directions.values())) > 1:
            _add_one_direction(model, directions)
    if _is_timed(resource):
        runs = {t: _running(model, list(covering[t])) for t in covering if t not in resource.sold}
        always = int(model.variables(1, lower=1.0, upper=1.0)[0])
        runs |= dict.fromkeys(resource.sold, always)
        _add_endurance(model, resource, runs)
        _add_rest(model, resource, runs)


def _is_timed(resource: Resource) -> bool:
    return resource.endurance_periods is not None or resource.rest_periods > 1


def _add_one_direction(model: Model, directions: Mapping[int, Direction]) -> None:
    signs = [direction.sign for direction in directions.values()]
    is_down = model.variables(1, upper=1.0)
    rows = model.rows(len(signs), upper=[sign > 0 for sign in signs])
    model.add(rows, list(directions))
    model.add(rows, is_down, signs)


def _running(model: Model, binaries: list[int]) -> int:
    """A variable that is 1 exactly when one of `binaries` is."""
    if len(binaries) == 1:
        return binaries[0]
    running = int(model.variables(1, upper=1.0)[0])
    at_least = model.rows(len(binaries), lower=0.0)
    model.add(at_least, running)
    model.add(at_least, binaries, -1.0)
    model.add(model.row(binaries, lower=0.0), running, -1.0)
    return running


def _add_endurance(model: Model, resource: Resource, runs: Mapping[int, int]) -> None:
    if (endurance := resource.endurance_periods) is None:
        return
    for start in sorted(runs):
        window = range(start, start + endurance + 1)
        if all(t in runs for t in window) and not all(t in resource.sold for t in window):
            model.row([runs[t] for t in window], upper=endurance)


def _add_rest(model: Model, resource: Resource, runs: Mapping[int, int]) -> None:
    """Two periods too close to have a rest between them belong to one run."""
    periods = sorted(runs)
    for place, before in enumerate(periods):
        for after in periods[place + 1 : place + 1 + resource.rest_periods]:
            settled = before in resource.sold and after in resource.sold
            if settled or not 1 < after - before <= resource.rest_periods:
                continue
            row = model.row([runs[before], runs[after]], upper=1.0)
            between = after - 1 if before in resource.sold else before + 1
            if between in runs:
                model.add(row, runs[between], -1.0)
