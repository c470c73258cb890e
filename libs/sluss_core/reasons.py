"""Why something was refused: one value for acknowledgements, the terminal and the console."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum


class Code(StrEnum):
    """The ESMP reason codes that Sluss sends."""

    ACCEPTED = "A01"
    REJECTED = "A02"
    INTERVAL = "A04"
    NO_CONTRACT = "A05"
    RESOLUTION = "A41"
    QUANTITY = "A42"
    POSITION = "A49"
    ID_CONFLICT = "A51"
    WRONG_RECEIVER = "A53"
    GATE_CLOSED = "A57"
    MARKET_RULES = "A59"
    UNKNOWN_RESOURCE = "A64"
    MISSING = "A69"
    WRONG_SENDER = "A78"
    UNREADABLE = "A94"
    NOT_ACCEPTED = "B09"
    SYSTEM_REGULATION = "B22"
    CONGESTION = "B46"
    BALANCING = "B49"
    UNAVAILABLE = "B59"


@dataclass(frozen=True, slots=True, kw_only=True)
class Reason:
    """One fault: the rule it breaks, what to change (in numbers), and where it is."""

    rule: str
    code: str
    text: str
    file: str | None = None
    line: int | None = None
    subject: str | None = None
    """The series, bid, resource or field concerned. An acknowledgement groups by it."""

    def __str__(self) -> str:
        line = None if self.line is None else f"line {self.line}"
        place = ", ".join(part for part in (self.file, line, self.subject) if part)
        return f"{place}: {self.text} [{self.rule}]" if place else f"{self.text} [{self.rule}]"


@dataclass(frozen=True, slots=True)
class Rule:
    """A rule under its stable key. Each package lists its own in `rules.py`."""

    key: str
    code: Code
    statement: str

    def because(
        self,
        text: str,
        *,
        file: str | None = None,
        line: int | None = None,
        subject: str | None = None,
    ) -> Reason:
        return Reason(
            rule=self.key, code=self.code.value, text=text, file=file, line=line, subject=subject
        )


class Refused(Exception):
    """Input that cannot be taken, with every reason at once."""

    def __init__(self, *reasons: Reason) -> None:
        super().__init__(*reasons)
        self.reasons = reasons

    def __str__(self) -> str:
        return "\n".join(map(str, self.reasons))

    def in_file(self, file: object) -> "Refused":
        """The same refusal, naming `file`, unless that is None, wherever no file is named yet."""
        if file is None:
            return self
        return Refused(*(replace(r, file=r.file or str(file)) for r in self.reasons))


def refuse_if_any(reasons: Iterable[Reason]) -> None:
    if found := tuple(reasons):
        raise Refused(*found)
