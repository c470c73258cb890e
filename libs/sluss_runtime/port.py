"""A running market as its edges see it, whichever runtime it is on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from sluss_runtime.engine import Clock
from sluss_runtime.envelope import Envelope, Partition
from sluss_runtime.state import State


class BusUnavailable(Exception):
    """The messages may or may not have been stored. Sending them again is safe."""


@dataclass(frozen=True, slots=True)
class Progress:
    partition: Partition
    clock: Clock
    waiting: int
    """Messages in its inbox that it has not taken, and in its outbox that are not published."""


class Runtime(Protocol):
    async def submit(self, envelopes: Sequence[Envelope]) -> None:
        """Append to the inboxes, in this order and that of the calls. Durable on return."""

    async def progress(self) -> list[Progress]:
        """Every partition, in the order of the chain."""

    async def wait_until_idle(self) -> None:
        """Return once nothing is waiting anywhere, nor on its way."""

    def state(self, partition: Partition) -> State:
        """What a partition has committed. Reads block, and any thread may make them."""


class Host(Runtime, Protocol):
    """A runtime as the process that runs it sees it."""

    def works_on(self, partition: Partition) -> bool:
        """Whether this process, and not another replica, takes the partition's messages."""

    async def troubles(self) -> list[str]:
        """What keeps this process from its work. Empty when it is ready."""
