"""Checks users' data against a type, and words what is wrong with it as reasons."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from sluss_core import rules
from sluss_core.reasons import Refused

T = TypeVar("T")

_MOST_REASONS = 100
_LONGEST_QUOTE = 60


adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)
"""Reads and writes a type as JSON. Building one is slow, so each is kept."""


def validated(kind: type[T], data: object, *, file: object = None) -> T:
    """`data`, as parsed from JSON or TOML, as a `kind`."""
    try:
        value: T = adapter(kind).validate_python(data)
    except ValidationError as error:
        raise refusal(error).in_file(file) from None
    return value


def refusal(error: ValidationError) -> Refused:
    faults = error.errors(include_url=False)[:_MOST_REASONS]
    return Refused(
        *(
            rules.FIELD.because(_cause(fault), subject=_path(fault["loc"]))
            for fault in faults
            if not _only_follows(fault, faults)
        )
    )


def _only_follows(fault: Any, faults: Sequence[Any]) -> bool:
    """A list is also called too short when its faulty items have been dropped."""
    if fault["type"] == "too_short":
        return any(o is not fault and o["loc"][: len(fault["loc"])] == fault["loc"] for o in faults)
    return bool(fault["type"] == "default_factory_not_called")


def _path(location: Sequence[int | str]) -> str | None:
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in location)
    return path.removeprefix(".") or None


def _cause(fault: Any) -> str:
    if fault["type"] == "missing":
        return "is missing"
    if fault["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return "is not a known field; check its spelling"
    if fault["type"] == "zoneinfo_str":
        return f"{fault['input'][:_LONGEST_QUOTE]!r} is no time zone; try Europe/Stockholm or UTC"
    cause: str = fault["msg"].removeprefix("Value error, ")
    if fault["type"] in ("model_type", "dataclass_type"):  # The message would name our class.
        cause = "should be an object with named fields"
    if isinstance(fault["input"], str | int | float):
        cause += f", but is {repr(fault['input'])[:_LONGEST_QUOTE]}"
    return cause
