"""Reads what to sweep, as in `size=0:3:0.2` or `demand=1,1.5,2`."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import product

from sluss_study.results import Variant

FACTORS = ("size", "price", "demand")
_MOST_POINTS = 10_000
_LARGEST_FACTOR = 1_000


def sweep_of(ranges: Sequence[str]) -> list[Variant]:
    """Every combination of the given ranges. A `ValueError` says what is wrong with one."""
    values: dict[str, list[float]] = {}
    for text in ranges:
        factor, _, span = (part.strip() for part in text.partition("="))
        if factor not in FACTORS or factor in values:
            raise ValueError(f"{text!r}: sweep each of {', '.join(FACTORS)} at most once")
        try:
            values[factor] = sorted({float(value) for value in _values(span)})
        except (ArithmeticError, ValueError):
            raise ValueError(
                f"{text!r}: give factors from 0 to {_LARGEST_FACTOR}, as first:last:step "
                f"({factor}=0:3:0.5) or as a list ({factor}=1,1.5,2)"
            ) from None
    sizes, prices, demands = (values.get(factor, [1.0]) for factor in FACTORS)
    if len(sizes) * len(prices) * len(demands) > _MOST_POINTS:
        raise ValueError(f"the sweep has more than {_MOST_POINTS:,} points; take longer steps")
    return [Variant(*point) for point in product(sizes, prices, demands)] if values else []


def _values(span: str) -> list[Decimal]:
    if ":" in span:
        first, last, step = map(Decimal, span.split(":"))
        count = int((last - first) // step) + 1 if step > 0 and last >= first else 0
        values = [first + step * place for place in range(min(count, _MOST_POINTS + 1))]
    else:
        values = [Decimal(value) for value in span.split(",")]
    if not 0 <= min(values) <= max(values) <= _LARGEST_FACTOR:
        raise ValueError(span)
    return values
