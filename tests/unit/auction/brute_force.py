"""The auction's optimum by enumeration, written from the market rules in plain Python."""

from itertools import combinations, groupby, product
from math import inf

from scipy.optimize import linprog

from sluss_core.power import MW


def effect(offer, constraint, period):
    shape = [0] * offer.first + [1] * len(offer.periods) + [-share for share in offer.rebound]
    return offer.impact.get(constraint.id, 0) * (shape[period] if period < len(shape) else 0)


def covered_w(constraint, period):
    if constraint.covered_w:
        return constraint.covered_w[period]
    return 0 if constraint.overrun_ladder else inf


def cost(auction, accepted_w):
    """Infinite where a rule is broken. The day is walked minute by minute."""
    bought = {o.id: o for o in auction.offers if accepted_w.get(o.id)}.values()
    if not may_be_combined(auction, bought) or not fit_their_energy(auction, bought, accepted_w):
        return inf
    if any(not o.min_w <= accepted_w[o.id] <= o.max_w for o in bought):
        return inf
    length = auction.period_minutes
    total = sum(float(o.price) * accepted_w[o.id] * len(o.periods) * length for o in bought)
    for constraint in auction.constraints:
        hours = set()
        for period, need in enumerate(constraint.need_w):
            excess = need - sum(effect(o, constraint, period) * accepted_w[o.id] for o in bought)
            if excess < 1:
                continue
            if constraint.protected and excess >= max(need, 0) + 1:
                return inf
            covered = min(excess, covered_w(constraint, period))
            if constraint.excess_fee:
                total += float(constraint.excess_fee[period]) * covered * length
            if excess - covered >= 1:
                for minute in range(period * length, (period + 1) * length, 15):
                    hours.add(minute // 60)
                    total += step(constraint, len(hours)) * (excess - covered) * 15
    return total / MW / 60


def step(constraint, hour_number):
    ladder = constraint.overrun_ladder
    return float(ladder[min(constraint.overrun_hours_used + hour_number, len(ladder)) - 1])


def may_be_combined(auction, bought):
    groups = [o.exclusive_group for o in bought if o.exclusive_group is not None]
    cap = inf if auction.price_cap is None else auction.price_cap
    return (
        len(groups) == len(set(groups))
        and all(o.price <= cap for o in bought)
        and all(can_run(r, [o for o in bought if o.resource == r.id]) for r in auction.resources)
    )


def can_run(resource, offers):
    work = {(t, o.direction) for o in offers for t in o.periods} | set(resource.sold.items())
    busy = {t for t, _ in work}
    if len(busy) < len(work):
        return False
    new = busy - set(resource.sold)
    for running, stretch in groupby(range(-20, 60), busy.__contains__):
        stretch = list(stretch)
        endurance = inf if resource.endurance_periods is None else resource.endurance_periods
        if running and len(stretch) > endurance and new & set(stretch):
            return False
        borders_new = new & {stretch[0] - 1, stretch[-1] + 1}
        if not running and len(stretch) < resource.rest_periods and borders_new:
            return False
    return True


def energy_rows(auction, offers):
    for resource in auction.resources:
        for direction in ("up", "down") if resource.energy_wh is not None else ():
            own = [o.resource == resource.id and o.direction == direction for o in offers]
            minutes = [len(o.periods) * auction.period_minutes for o in offers]
            yield (
                [m * is_own for m, is_own in zip(minutes, own, strict=True)],
                resource.energy_wh * 60,
            )


def fit_their_energy(auction, bought, accepted_w):
    return all(
        sum(m * accepted_w[o.id] for m, o in zip(minutes, bought, strict=True)) <= most
        for minutes, most in energy_rows(auction, bought)
    )


def subsets(items):
    return (chosen for size in range(len(items) + 1) for chosen in combinations(items, size))


def indivisible_optimum(auction):
    return min(cost(auction, {o.id: o.max_w for o in c}) for c in subsets(auction.offers))


def divisible_optimum(auction):
    """One linear program for each set of offers and each set of overrun hours.

    For rising ladders, and periods that divide the hour.
    """
    hours = sorted({t * auction.period_minutes // 60 for t in range(auction.period_count)})
    patterns = [list(subsets(hours)) if c.overrun_ladder else [()] for c in auction.constraints]
    return min(
        _linear_optimum(auction, chosen, overruns)
        for chosen in subsets(auction.offers)
        if may_be_combined(auction, chosen)
        for overruns in product(*patterns)
    )


def _linear_optimum(auction, offers, overruns):
    duration = auction.period_minutes / 60
    resting = {r.id for r in auction.resources if r.rest_periods > 1}
    costs = [float(o.price) * len(o.periods) * duration for o in offers]
    bounds = [(max(o.min_w / MW, 0.001 * (o.resource in resting)), o.max_w / MW) for o in offers]
    rows = [(dict(enumerate(m)), most / MW) for m, most in energy_rows(auction, offers)]
    for constraint, hours in zip(auction.constraints, overruns, strict=True):
        for period, need in enumerate(constraint.need_w):
            flow = {n: -effect(o, constraint, period) for n, o in enumerate(offers)}
            if constraint.protected:
                rows.append((flow, max(-need, 0) / MW))
            rows.append((flow | {len(costs): -1, len(costs) + 1: -1}, -need / MW))
            hour = period * auction.period_minutes // 60
            fee = float(constraint.excess_fee[period]) if constraint.excess_fee else 0
            penalty = step(constraint, hours.index(hour) + 1) if hour in hours else 0
            costs += [fee * duration, penalty * duration]
            bounds += [(0, covered_w(constraint, period) / MW), (0, inf if hour in hours else 0)]
    matrix = [[terms.get(n, 0) for n in range(len(costs))] for terms, _ in rows]
    answer = linprog(costs, matrix, [most for _, most in rows], bounds=bounds)
    return answer.fun if answer.success else inf
