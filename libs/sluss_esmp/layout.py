"""The words in which a document's layout is described, for the reader, writer and profiles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sluss_esmp.forms import Form

ITSELF = ""
"""As a field: the element holds the enclosing value itself, rather than one of its fields."""


@dataclass(frozen=True, eq=False)
class Element:
    tag: str
    field: str
    """The field that it fills. `sender.role` is a field of a participant."""
    content: "Form | Record"
    required: bool = False
    repeated: bool = False
    written: bool = True
    read: bool = True
    vital: bool = False
    """Whether leaving it out would change what a bid means."""

    def only_if(self, in_version: bool, *, vital: bool = False) -> "Element":
        """An element that some versions lack."""
        return replace(self, read=in_version, written=in_version, vital=vital)

    def written_if(self, in_version: bool, *, vital: bool = False) -> "Element":
        """An element that some versions lack, but that real senders put in all the same."""
        return replace(self, written=in_version, vital=vital)

    def required_if(self, in_version: bool) -> "Element":
        return replace(self, required=in_version)


@dataclass(frozen=True, eq=False)
class Record:
    """An element with children, which are the fields of a `kind`."""

    kind: type[Any] | None
    elements: tuple[Element, ...]
    after_reading: Callable[[Any], Any] | None = None
    """Turns the value into the one to keep, or raises a `Fault`."""
    before_writing: Callable[[Any], Any] | None = None


def record(kind: type[Any] | None, *elements: Element) -> Record:
    return Record(kind, elements)


def one(tag: str, field: str, content: Form | Record) -> Element:
    return Element(tag, field, content, required=True)


def optional(tag: str, field: str, content: Form | Record) -> Element:
    return Element(tag, field, content)


def many(tag: str, field: str, content: Record) -> Element:
    return Element(tag, field, content, repeated=True)


def some(tag: str, field: str, content: Record) -> Element:
    """One or more."""
    return Element(tag, field, content, required=True, repeated=True)
