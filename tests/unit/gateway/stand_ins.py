"""A toy market behind the real gateway, and a runtime that fails when it is told to."""

from dataclasses import dataclass, field

import sluss_esmp
from sluss_core import rules
from sluss_core.intervals import DAY, iso
from sluss_core.messages import Inbox, Message
from sluss_core.messages.common import Started
from sluss_core.messages.register import SearchResources
from sluss_core.reasons import Refused
from sluss_esmp.bid_table import read_bid_table
from sluss_gateway.service import service as gateway_service
from sluss_runtime.port import BusUnavailable
from sluss_runtime.service import Service
from sluss_runtime.state import StoreUnavailable, Table
from tests.harness import AREA_EIC, SE3, utc

START = utc("2027-01-13T06:00")
GATE = utc("2027-01-13T08:30")

_CLOSED = Table("closed", bool)


class ToyGate(Message):
    pass


class ToyNews(Message):
    text: str


@dataclass
class Toy:
    """Its market takes bids until `GATE`, and rings daily. Its register echoes each search."""

    is_broken: bool = False

    def services(self):
        market, register = Service(Inbox.DSO_MARKET), Service(Inbox.QUALIFICATION)

        @market.on(Started)
        def start(ctx, _):
            ctx.wake(GATE, ToyGate())

        @market.on(ToyGate)
        def close(ctx, _):
            ctx.state[_CLOSED]["gate"] = True
            ctx.tell(ToyNews(text=f"gate {iso(ctx.now)}"), "local")
            ctx.send(Inbox.QUALIFICATION, ToyNews(text="heard"))
            ctx.wake(ctx.now + DAY, ToyGate())

        @market.on(sluss_esmp.ReserveBid)
        def take(ctx, _):
            if "gate" in ctx.state[_CLOSED]:
                raise Refused(rules.GATE_CLOSED.because("the gate has closed"))

        @register.on(ToyNews)
        def hear(ctx, news):
            ctx.tell(ToyNews(text=f"{news.text} {iso(ctx.now)}"), "regional")

        @register.on(SearchResources)
        def echo(ctx, search):
            if self.is_broken:
                raise ZeroDivisionError("the toy is broken")
            ctx.tell(ToyNews(text=search.text), ctx.sender)

        others = (Inbox.INTRADAY, Inbox.TSO_MARKET, Inbox.SETTLEMENT)
        return [market, register, gateway_service, *map(Service, others)]


def search(text="anything"):
    return SearchResources(area="uppland", text=text)


def news(client):
    items = client.mailbox().items
    return [item.message["text"] for item in items if item.kind == ToyNews.kind]


def bids(sender="alfa", mrid="bids-1"):
    table = b"group,direction,start,mw,price,market\npumps,up,2027-01-14 07:00,2,180,day-ahead\n"
    document = read_bid_table(
        table,
        mrid=mrid,
        created=START,
        sender=sluss_esmp.Participant(sender, "A27"),
        receiver=sluss_esmp.Participant("operator", "A11"),
        domain=AREA_EIC,
        zone=SE3,
    )
    return sluss_esmp.write(document)


@dataclass
class Wall:
    """A real-time clock that the test moves."""

    now: object = START

    def __call__(self):
        return self.now


@dataclass
class Unsteady:
    """Passes calls on to a runtime, unless the broker or the store is said to be away."""

    runtime: object = None
    broker_is_away: bool = False
    store_is_away: bool = False
    answers_to_lose: int = 0
    turned_away: int = 0
    submitted: list = field(default_factory=list)

    def around(self, runtime):
        self.runtime = runtime
        return self

    async def submit(self, envelopes):
        if self.broker_is_away:
            self.turned_away += 1
            raise BusUnavailable("away")
        self.submitted += envelopes
        await self.runtime.submit(envelopes)
        if self.answers_to_lose:
            self.answers_to_lose -= 1
            raise BusUnavailable("stored, but the answer is lost")

    async def progress(self):
        self._need_store()
        return await self.runtime.progress()

    async def wait_until_idle(self):
        await self.runtime.wait_until_idle()

    def state(self, partition):
        self._need_store()
        return self.runtime.state(partition)

    def _need_store(self):
        if self.store_is_away:
            raise StoreUnavailable("away")
