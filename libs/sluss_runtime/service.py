"""A service: one handler for each kind of message that it takes."""

from collections.abc import Callable
from typing import Any, TypeVar

from sluss_core.messages import Inbox
from sluss_runtime.context import Context
from sluss_runtime.envelope import Content

C = TypeVar("C", bound=Content)


class Service:
    """A handler reads no clock, opens no socket and draws no random number.

    It refuses a party's message by raising `Refused`, which undoes all that it did.
    """

    def __init__(self, inbox: Inbox, *, record: Callable[[Context], None] | None = None) -> None:
        self.inbox = inbox
        self.record = record
        """Takes other services' messages unopened, in place of the handlers."""
        self.handlers: dict[type[Any], Callable[[Context, Any], None]] = {}

    def on(
        self, kind: type[C]
    ) -> Callable[[Callable[[Context, C], None]], Callable[[Context, C], None]]:
        def register(handler: Callable[[Context, C], None]) -> Callable[[Context, C], None]:
            self.handlers[kind] = handler
            return handler

        return register
