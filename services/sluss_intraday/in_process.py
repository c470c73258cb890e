"""The simulated exchange and its connector in one object, without sockets, for scenarios."""

from collections.abc import Iterable
from datetime import datetime

from sluss_core.market import Market
from sluss_core.messages import Command
from sluss_core.messages.exchange import AskOutcome, GroupsListed, PlaceOrder
from sluss_core.power import Watts
from sluss_intraday import member
from sluss_intraday.desk import ALL_TOPICS, OUTCOME_TOPICS, Desk, asset_request
from sluss_intraday.member import Member, MemberOrder, OrderRequest
from sluss_intraday.simulator.listing import Listing
from sluss_intraday.simulator.reporter import Publication
from sluss_intraday.simulator.venue import Venue

_ADAPTER = "sluss adapter"  # no party's id has a space


class InProcessExchange:
    """Each call returns the commands to submit in the exchange's name, in order.

    A member's action that the exchange rejects raises `Refused`.
    """

    def __init__(self, market: Market) -> None:
        listing = Listing(market.control_area.zones, market.gates.exchange_closes)
        self._venue = Venue(_ADAPTER, listing)
        self._desk = Desk(_ADAPTER)
        self._commands: list[Command] = []
        self._subscribe(ALL_TOPICS)

    def place(self, order: MemberOrder, *, at: datetime) -> list[Command]:
        """Place an order or, under the name of an open one, change its volume and price."""
        owner = self._log_in(order.member, at)
        return self._send(owner, owner.place(order), order.name)

    def cancel(self, owner: str, name: str, *, at: datetime) -> list[Command]:
        trader = self._log_in(owner, at)
        return self._send(trader, trader.cancel(name), name)

    def take(
        self,
        owner: str,
        name: str,
        *,
        at: datetime,
        power_w: Watts | None = None,
        delay_report: bool = False,
    ) -> list[Command]:
        """Let a third party take an order, or `power_w` of it.

        With `delay_report` the adapter hears of it only once it has tried to buy the order.
        """
        request = self._log_in(owner, at).counter_order(name, power_w)
        return self._send(Member(member.THIRD_PARTY), request, name, delay_report)

    def advance(self, to: datetime) -> list[Command]:
        """Let time pass, as every other call does too: orders expire, and delayed reports come."""
        self._hear(self._venue.advance(to))
        return self._collect()

    def handle(self, message: object) -> list[Command]:
        """Take a message from the exchange's mailbox. Other kinds are passed over."""
        if isinstance(message, GroupsListed):
            self._hear(self._venue.receive(_ADAPTER, asset_request(message)))
        elif isinstance(message, PlaceOrder | AskOutcome):
            self._hear(self._venue.advance(message.at))
            self._desk.watch(message.order)
            self._subscribe(OUTCOME_TOPICS)
            if isinstance(message, PlaceOrder) and (entry := self._desk.entry(message.order)):
                self._hear(self._venue.receive(_ADAPTER, entry))
        return self._collect()

    def _log_in(self, name: str, at: datetime) -> Member:
        self._hear(self._venue.advance(at))
        trader = Member(name)
        for topic in member.TOPICS:
            trader.hear(self._venue.snapshot(name, topic))
        return trader

    def _send(
        self, trader: Member, request: OrderRequest, name: str, delay_report: bool = False
    ) -> list[Command]:
        publications = self._venue.receive(trader.name, request, delay_report=delay_report)
        self._hear(publications)
        for publication in publications:
            if publication.reaches(trader.name):
                trader.hear(publication.update)
        trader.check_answer(request, name)
        return self._collect()

    def _subscribe(self, topics: Iterable[str]) -> None:
        for topic in topics:
            self._commands += self._desk.hear(self._venue.snapshot(_ADAPTER, topic))

    def _hear(self, publications: Iterable[Publication]) -> None:
        for publication in publications:
            if publication.reaches(_ADAPTER) and publication.update.topic in ALL_TOPICS:
                self._commands += self._desk.hear(publication.update)

    def _collect(self) -> list[Command]:
        commands, self._commands = self._commands, []
        return commands
