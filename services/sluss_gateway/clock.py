"""The market's clock, real or simulated: it gives the stamps, and wakes partitions with ticks."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import structlog

from sluss_core.intervals import DAY, EPOCH, MINUTE, iso, to_utc
from sluss_core.reasons import Refused
from sluss_gateway import intake, rules
from sluss_gateway.stamps import Appender
from sluss_runtime.envelope import JOURNAL_PARTITION, Partition
from sluss_runtime.patience import OUTAGES
from sluss_runtime.port import Progress, Runtime
from sluss_runtime.state import StoreUnavailable

_LOOK = timedelta(seconds=1)
"""How soon a timer that has just been set is noticed."""
_HEARTBEAT = MINUTE
_LONGEST_MOVE = 366 * DAY
_YEARS = range(2000, 2200)
_RECOVERY_SECONDS = 5
_RETRY_SECONDS = 0.2

_log = structlog.get_logger(__name__)


def wall_clock() -> datetime:
    return datetime.now(UTC)


def next_timer(progress: Iterable[Progress]) -> datetime | None:
    return min(filter(None, (p.clock.next_timer for p in progress)), default=None)


class MarketClock:
    """Never runs backwards, also over a restart. Without a `wall` clock it is simulated."""

    def __init__(
        self, runtime: Runtime, appender: Appender, wall: Callable[[], datetime] | None
    ) -> None:
        self._runtime = runtime
        self._appender = appender
        self._wall = wall
        self._latest = EPOCH
        self._ticked: dict[Partition, datetime] = {}
        self._is_recovered = asyncio.Event()
        self._moving = asyncio.Lock()

    @property
    def is_simulated(self) -> bool:
        return self._wall is None

    def stamp(self) -> datetime:
        """`EPOCH` on a simulated clock that has not been set."""
        if self._wall:
            self._latest = max(self._latest, self._wall())
        return self._latest

    def now(self) -> datetime | None:
        stamp = self.stamp()
        return None if stamp == EPOCH else stamp

    async def recovered(self) -> None:
        """Return once the clock knows the last stamp from before the restart."""
        if not self._is_recovered.is_set():
            try:
                await asyncio.wait_for(self._is_recovered.wait(), _RECOVERY_SECONDS)
            except TimeoutError:
                raise StoreUnavailable("the gateway is still reading its journal") from None

    async def run(self) -> None:
        while not self._is_recovered.is_set():
            with suppress(*OUTAGES):
                self._recover(await self._runtime.progress())
            await asyncio.sleep(_RETRY_SECONDS)
        while self._wall:
            pause = _LOOK
            try:
                pause = await self._keep_time()
            except OUTAGES as outage:
                _log.warning("cannot tick", cause=str(outage))
            await asyncio.sleep(pause.total_seconds())

    async def advance(self, to: datetime) -> None:
        """Move a simulated clock, stopping at each timer until all services are idle."""
        await self.recovered()
        async with self._moving:
            self._check_move(to)
            to = to_utc(to)
            progress = await self._at_rest()
            while True:
                stop = max(self._latest, min(next_timer(progress) or to, to))
                progress = await self._step(stop, progress)
                if stop == to:
                    return

    def _recover(self, progress: list[Progress]) -> None:
        if any(p.waiting for p in progress if p.partition == JOURNAL_PARTITION):
            return
        self._latest = max([self._latest, *(p.clock.now for p in progress if p.clock.now)])
        if self._wall and self._latest > self._wall():
            _log.warning("the clock stands until real time catches up", at=iso(self._latest))
        self._is_recovered.set()

    async def _keep_time(self) -> timedelta:
        """Tick where a timer is due or the last tick is old, and say when to look again."""
        progress = await self._runtime.progress()
        now = self.stamp()
        if due := [p.partition for p in progress if self._is_owed_a_tick(p, now)]:
            await self._appender.append([intake.tick(partition, now) for partition in due])
            self._ticked |= dict.fromkeys(due, now)
        coming = (p.clock.next_timer for p in progress)
        return min([_LOOK, *(at - self.stamp() for at in coming if at and at > now)])

    def _is_owed_a_tick(self, progress: Progress, now: datetime) -> bool:
        last = self._ticked.get(progress.partition)
        if last is None or now - last >= _HEARTBEAT:
            return True
        # A partition that lags has the tick for its timer in its inbox already.
        clock = progress.clock
        return intake.needs_waking(clock, now) and not intake.needs_waking(clock, last)

    async def _step(self, to: datetime, progress: list[Progress]) -> list[Progress]:
        self._latest = to
        await self._appender.append([intake.tick(JOURNAL_PARTITION, to)])  # found at a restart
        for place in range(len(progress)):
            if intake.needs_waking(progress[place].clock, to):
                await self._appender.append([intake.tick(progress[place].partition, to)])
                progress = await self._at_rest()
        return progress

    async def _at_rest(self) -> list[Progress]:
        """A store that is emptied just after the wait would show clocks from long ago."""
        while True:
            await self._runtime.wait_until_idle()
            progress = await self._runtime.progress()
            if not any(p.waiting for p in progress):
                return progress

    def _check_move(self, to: datetime) -> None:
        now = self.now()
        if self._wall:
            fault = "this deployment runs in real time; only SLUSS_CLOCK=simulated can be moved"
        elif to.year not in _YEARS:
            fault = f"{to.year} is not between the years {_YEARS[0]} and {_YEARS[-1]}"
        elif now and to < now:
            fault = f"the clock stands at {iso(now)}, and cannot go back to {iso(to)}"
        elif now and to - now > _LONGEST_MOVE:
            fault = f"the clock stands at {iso(now)}, and moves {_LONGEST_MOVE.days} days at most"
        else:
            return
        raise Refused(rules.CLOCK.because(fault))
