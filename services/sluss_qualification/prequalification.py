"""Compares a group's resources with a product's parameters."""

from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta

from sluss_core.bids import Product
from sluss_core.intervals import MINUTE
from sluss_core.messages.register import Group, Resource
from sluss_core.power import show_power
from sluss_core.products import ProductTerms
from sluss_core.reasons import Reason
from sluss_qualification import rules


def shortcomings(
    group: Group, resources: Sequence[Resource], product: Product, terms: ProductTerms
) -> list[Reason]:
    texts = [*_too_small(resources, terms), *_too_slow(resources, terms)]
    texts += _too_brief(group, resources, terms)
    return [rules.PRODUCT.because(text, subject=product.value) for text in texts]


def _too_small(resources: Sequence[Resource], terms: ProductTerms) -> Iterator[str]:
    most_w = max(sum(each.up_w for each in resources), sum(each.down_w for each in resources))
    if most_w < max(terms.minimum_w, 1):
        yield f"the group has {show_power(most_w)}, and needs {show_power(terms.minimum_w)}"


def _too_slow(resources: Sequence[Resource], terms: ProductTerms) -> Iterator[str]:
    times: dict[str, tuple[timedelta | None, Callable[[Resource], timedelta]]] = {
        "full activation time": (terms.full_activation_time, lambda r: r.full_activation_time),
        "ramping time": (terms.ramping_time, lambda r: _or_full(r.ramping_time, r)),
        "deactivation time": (terms.deactivation_time, lambda r: _or_full(r.deactivation_time, r)),
        "shortest delivery": (
            terms.shortest_delivery,
            lambda r: r.shortest_delivery or timedelta(),
        ),
    }
    for what, (most, needed) in times.items():
        if most is not None and (slow := [each for each in resources if needed(each) > most]):
            worst = max(slow, key=needed)
            yield (
                f"resource {worst.id} has a {what} of {_minutes(needed(worst))}, and the product "
                f"allows {_minutes(most)}"
                + (f"; {len(slow)} resources exceed it" if slow[1:] else "")
            )


def _too_brief(group: Group, resources: Sequence[Resource], terms: ProductTerms) -> Iterator[str]:
    stated = [(each.longest_delivery, f"resource {each.id}") for each in resources]
    stated.append((group.stamina.endurance, "the group"))
    lasts = [(length, who) for length, who in stated if length is not None]
    if lasts and (least := min(lasts))[0] < terms.shortest_delivery:
        yield (
            f"{least[1]} lasts {_minutes(least[0])}, and the product's shortest delivery is "
            f"{_minutes(terms.shortest_delivery)}"
        )


def _or_full(stated: timedelta | None, resource: Resource) -> timedelta:
    return resource.full_activation_time if stated is None else stated


def _minutes(length: timedelta) -> str:
    return f"{length / MINUTE:g} min"
