"""The connector against the simulator, over loopback sockets that drop, lose and fall silent."""

from decimal import Decimal
from itertools import islice

import pytest

from sluss_core.intervals import DAY, HOUR, Interval
from sluss_core.messages.common import Tick
from sluss_core.messages.exchange import AskOutcome, PlaceOrder, ReportOrders, ReportOutage
from sluss_core.power import MW
from sluss_core.reasons import Refused
from sluss_intraday.access import Access
from sluss_intraday.connector import Connector, retry_pauses
from sluss_intraday.in_process import InProcessExchange
from tests.harness import small_market
from tests.unit.intraday.loopback import PASSWORD, asynchronous, bench, until
from tests.unit.intraday.samples import GROUPS, NOW, SECOND, fill_or_kill, member_order

ENTRY = "/v1/orderEntryRequest"


@asynchronous
async def test_sockets_and_the_in_process_exchange_tell_the_adapter_the_same():
    local = InProcessExchange(small_market())
    expected = local.handle(GROUPS) + local.place(member_order(), at=NOW)
    cheaper = member_order(price=Decimal(40), power_w=6 * MW)
    async with bench() as b, b.adapter() as adapter:
        target = await b.offer(adapter)
        await b.members.place(cheaper, at=NOW)
        await b.members.take("alfa", "first", at=NOW, power_w=MW)
        await adapter.send(Tick(), first := PlaceOrder(order=fill_or_kill(target)))
        await b.members.take("alfa", "first", at=NOW, power_w=2 * MW, delay_report=True)
        await adapter.send(second := PlaceOrder(order=fill_or_kill(target, id="late")))
        await b.members.cancel("alfa", "first", at=NOW)
        await until(lambda: not adapter.orders[0].open_w)
    expected += local.place(cheaper, at=NOW) + local.take("alfa", "first", at=NOW, power_w=MW)
    expected += local.handle(first)
    expected += local.take("alfa", "first", at=NOW, power_w=2 * MW, delay_report=True)
    expected += local.handle(second) + local.cancel("alfa", "first", at=NOW)
    assert adapter.outcomes == [("purchase", True), ("late", False)]
    assert adapter.commands == expected


@asynchronous
async def test_an_order_whose_answer_was_lost_is_found_matched_and_not_placed_again():
    async with bench() as b, b.adapter() as adapter:
        order = fill_or_kill(await b.offer(adapter))
        b.relay.lose("USER_ADDED", and_hang_up=True)
        await adapter.send(PlaceOrder(order=order))
        assert set(adapter.outcomes) == {("purchase", True)}
        assert (b.relay.connections, b.relay.count(ENTRY)) == (2, 1)
        assert (adapter.orders[0].open_w, adapter.orders[0].bought_w) == (3 * MW, 2 * MW)


@asynchronous
async def test_an_order_lost_on_its_way_is_unknown_until_it_expires_and_never_sent_again():
    async with bench() as b, b.adapter() as adapter:
        order = fill_or_kill(await b.offer(adapter))
        b.relay.lose(ENTRY, and_hang_up=True)
        await adapter.send(PlaceOrder(order=order), AskOutcome(order=order, at=NOW + 15 * SECOND))
        assert adapter.outcomes == []
        await adapter.send(AskOutcome(order=order, at=NOW + 35 * SECOND))
        assert adapter.outcomes == [("purchase", False)]
        assert (b.relay.count(ENTRY), adapter.orders[0].open_w) == (0, 5 * MW)


@asynchronous
async def test_a_connection_lost_before_the_order_was_sent_does_not_lose_the_purchase():
    async with bench() as b, b.adapter() as adapter:
        order = fill_or_kill(await b.offer(adapter))
        b.relay.lose("UNSUBSCRIBE", and_hang_up=True)
        await adapter.send(PlaceOrder(order=order))
        assert (adapter.outcomes, b.relay.count(ENTRY)) == ([("purchase", True)], 1)


@asynchronous
async def test_a_replay_by_a_new_connector_places_neither_a_known_nor_a_stale_order():
    async with bench() as b:
        async with b.adapter() as adapter:
            target = await b.offer(adapter)
            await adapter.send(placed := PlaceOrder(order=fill_or_kill(target)))
        async with b.adapter() as adapter:
            await adapter.send(GROUPS, placed, placed)
            await b.members.place(member_order(name="second"), at=NOW + HOUR)
            await adapter.send(PlaceOrder(order=fill_or_kill(target, id="stale")))
    assert adapter.outcomes == [("purchase", True), ("purchase", True), ("stale", False)]
    assert b.relay.count(ENTRY) == 1


@asynchronous
async def test_a_replay_of_old_days_asks_the_exchange_nothing():
    tomorrow = Interval.of(NOW + DAY + 5 * HOUR, HOUR)
    async with bench() as b, b.adapter() as adapter:
        target = await b.offer(adapter)
        await adapter.send(placed := PlaceOrder(order=fill_or_kill(target)))
        await b.members.place(member_order(name="second", interval=tomorrow), at=NOW + DAY)
        await until(lambda: len(adapter.orders) == 2)
        asked = b.relay.count("UNSUBSCRIBE")
        await adapter.send(placed, PlaceOrder(order=fill_or_kill(target, id="forgotten")))
        assert b.relay.count("UNSUBSCRIBE") == asked
        assert adapter.outcomes == [("purchase", True), ("purchase", True)]


@asynchronous
async def test_a_gap_in_the_sequence_brings_a_fresh_snapshot_on_the_same_connection():
    async with bench() as b, b.adapter() as adapter:
        await b.offer(adapter)
        b.relay.lose("ownTradedQuantity")
        await b.members.cancel("alfa", "first")
        await b.members.place(member_order(name="second"))
        await until(lambda: len(adapter.orders) == 2)
        assert adapter.all(ReportOrders)[-1].complete
        assert [order.open_w for order in adapter.orders] == [0, 5 * MW]
        assert b.relay.connections == 1


@asynchronous
async def test_heartbeats_go_both_ways_and_silence_brings_a_new_connection():
    async with bench() as b, b.adapter(heartbeat_seconds=0.2) as adapter:
        await until(lambda: {r'["\n"]', r'a["\n"]'} <= set(b.relay.passed))
        snapshots = len(adapter.all(ReportOrders))
        b.relay.mute_until_connection = b.relay.connections + 1
        await until(lambda: len(adapter.all(ReportOrders)) > snapshots)
        assert b.relay.connections >= 2


@asynchronous
async def test_a_token_is_renewed_in_time_and_a_session_ends_without_that():
    async with bench(token_seconds=2) as b, b.adapter():
        await until(lambda: b.relay.count("TOKEN_REFRESH") == 2)
        assert b.relay.count("token has expired") == 0
        b.relay.lose("TOKEN_REFRESH")
        await until(lambda: b.relay.connections > 1)
        assert b.relay.count("token has expired") == 1


@asynchronous
async def test_an_outage_is_reported_once_and_ends_with_a_snapshot():
    async with bench() as b, b.adapter(outage_seconds=0.05) as adapter:
        await b.offer(adapter)
        b.relay.is_down = True
        await b.members.place(member_order(name="second"))
        await until(lambda: adapter.all(ReportOutage) and b.relay.connections > 6)
        b.relay.is_down = False
        await until(lambda: len(adapter.orders) == 2)
        outage, snapshot = adapter.commands[-2:]
        assert adapter.all(ReportOutage) == [outage]
        assert snapshot.complete


@asynchronous
async def test_a_wrong_password_is_reported_without_being_shown():
    async with bench() as b, b.adapter(password="wrong", outage_seconds=0.001) as adapter:
        (outage,) = await until(lambda: adapter.all(ReportOutage))
    assert "gave sluss no token: 400" in outage.cause
    assert "wrong" not in outage.cause


@asynchronous
async def test_a_command_that_cannot_be_submitted_stops_the_connector():
    async def submit(_):
        raise ConnectionError("the bus is down")

    async def mailbox():
        yield GROUPS

    async with bench() as b:
        with pytest.raises(ConnectionError, match="the bus is down"):
            await Connector(Access(url=b.url, password=PASSWORD), submit).run(mailbox())


@asynchronous
async def test_a_member_is_told_why_its_order_was_rejected():
    async with bench() as b:
        with pytest.raises(Refused, match="first: alfa has no resource group pumps"):
            await b.members.place(member_order(), at=NOW)


def test_pauses_double_up_to_their_limit():
    pauses = islice(retry_pauses(Access(url="http://127.0.0.1", password=PASSWORD)), 9)
    for pause, most in zip(pauses, [0.5, 1, 2, 4, 8, 16, 30, 30, 30], strict=True):
        assert most / 2 <= pause <= most
