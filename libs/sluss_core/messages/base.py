"""What every JSON message has: a kind, a version and, if parties send it, a destination."""

import re
from enum import StrEnum
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field

from sluss_core.parties import Role


class Inbox(StrEnum):
    """Where a message can be sent. Each is one topic."""

    DSO_MARKET = "dso-market"
    TSO_MARKET = "tso-market"
    QUALIFICATION = "qualification"
    INTRADAY = "intraday"
    SETTLEMENT = "settlement"
    GATEWAY = "gateway"
    """The journal: everything from and for the parties."""
    DEAD_LETTERS = "dead-letters"


KINDS: dict[str, type["Message"]] = {}
"""Every message class by its kind, which is its name in kebab case."""


class Message(BaseModel):
    """Commands are named as imperatives, events in the past tense."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )

    kind: ClassVar[str]
    version: ClassVar[int] = 1

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.kind = re.sub(r"(?<!^)(?=[A-Z])", "-", cls.__name__).lower()
        if KINDS.setdefault(cls.kind, cls) is not cls:
            raise TypeError(f"two messages are of the kind {cls.kind}")


class Command(Message):
    """A message that a party in one of `roles` may send. It is answered with a `Receipt`."""

    inbox: ClassVar[Inbox]
    roles: ClassVar[tuple[Role, ...]]

    request_id: str | None = Field(default=None, max_length=60)
    """Makes a retry safe: the same id again is answered as before, and changes nothing."""


class AreaCommand(Command):
    """A command about one market area."""

    area: str


del KINDS[Command.kind], KINDS[AreaCommand.kind]
