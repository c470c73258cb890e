"""Acknowledgements, orders and responses."""

import re
from dataclasses import replace
from decimal import Decimal
from uuid import UUID

import pytest

from sluss_core.intervals import Interval
from sluss_core.power import MW
from sluss_core.reasons import Reason
from sluss_core.trades import Purpose, Trade
from sluss_esmp import (
    Header,
    Participant,
    Remark,
    acknowledge,
    order_document,
    peek,
    read,
    response_to,
    short_id,
    unavailability_document,
    validate,
    write,
)
from tests.unit.esmp.samples import NOW, at, bid_xml, bids_in, period, point, refusal, series

HEAT, TSO = Participant("HEAT", "A46"), Participant("10X1001A1001A418", "A04")
HEADER = {"mrid": "answer", "created": NOW, "sender": TSO, "receiver": HEAT}
[BID] = bids_in(series())
TRADE = Trade(
    id="t",
    at=NOW,
    area="uppland",
    buyer=TSO.id,
    purpose=Purpose.BALANCING,
    bid=BID,
    group_revision=1,
    interval=Interval(at(8, 9), at(8, 30)),
    power_w=4 * MW,
    price=Decimal(50),
    order="order",
)


def answer_to(data):
    return read(write(acknowledge(peek(data), validate(data), **HEADER)))


def test_a_sound_document_is_accepted_by_its_id():
    answer = answer_to(bid_xml())
    assert [reason.code for reason in answer.reasons] == ["A01"]
    assert (answer.received, answer.received_type, answer.accepted) == ("document-1", "A37", True)


def test_a_rejection_says_under_each_series_what_validate_says():
    data = bid_xml(series("a", period(point("x", "y"))), series("b"), series("c", divisible=True))
    answer, faults = answer_to(data), validate(data)
    assert [reason.code for reason in answer.reasons] == ["A02"]
    assert [(s.mrid, reason) for s in answer.series for reason in s.reasons] == [
        (f.subject, Remark("A42", f"line {f.line}: {f.text} [{f.rule}]")) for f in faults
    ]
    assert [series.mrid for series in answer.series] == ["a", "c"]


@pytest.mark.parametrize("data", [b"", b"\x00\x01\xff", b"PK\x03\x04", b"<", b"<a>\x1b</a>"])
def test_what_is_not_xml_gets_an_answer(data):
    assert peek(data) == Header()
    assert [reason.code for reason in answer_to(data).reasons] == ["A02", "A94"]


def test_the_header_of_a_broken_document_is_made_out_where_it_is_sound():
    header = peek(bid_xml().replace(b">1<", b">0<").replace(b">A46<", b">Z01<")[:1200])
    assert (header.mrid, header.revision, header.process) == ("document-1", None, "A47")
    assert header.sender == Participant("HEAT", None, "NSE")


def test_a_long_reason_is_cut_but_keeps_its_rule():
    reason = Reason(rule="some.rule", code="A59", text="<&>\x00" * 400, subject="s" * 61)
    text = read(write(acknowledge(Header(), [reason], **HEADER))).reasons[1].text
    assert (len(text), text.endswith("... [some.rule]")) == (512, True)


def test_an_order_sums_the_trades_of_a_bid():
    more = replace(TRADE, interval=Interval(at(8, 15), at(8, 30)), power_w=MW)
    order = read(write(order_document([TRADE, more], type="A40", **HEADER)))
    [ordered] = order.series
    assert (ordered.mrid, ordered.status, ordered.reasons) == ("bid-1", "A10", (Remark("B49"),))
    assert [(step.interval.start, step.power_w) for step in ordered.steps()] == [
        (at(8, 9), 4 * MW),
        (at(8, 15), 5 * MW),
    ]


def test_a_response_quotes_the_order_and_marks_what_is_unavailable():
    trades = [TRADE, replace(TRADE, bid=replace(BID, mrid="bid-2"))]
    order = order_document(trades, type="A39", revision=2, **HEADER)
    response = read(write(response_to(order, mrid="r", created=NOW, unavailable=["bid-2"])))
    assert (response.type, response.order, response.order_revision) == ("A41", "answer", 2)
    assert (response.sender, [s.status for s in response.series]) == (HEAT, ["A07", "A11"])


def test_a_reply_in_35_characters_is_matched_with_its_order():
    order_id, bid_id = str(UUID(int=7**40)), "a-long-id-" * 6
    trade = replace(TRADE, bid=replace(BID, mrid=bid_id))
    order = write(order_document([trade], type="A40", **HEADER | {"mrid": order_id}), "6:1")
    reply = read(order.replace(b">A40<", b">A41<"))
    assert order_id.encode() not in order
    assert (reply.order, reply.series[0].mrid) == (order_id, short_id(bid_id))
    assert short_id(bid_id) != short_id(bid_id[:-1])


def test_an_unavailable_bid_is_told_with_its_reason():
    reason = Reason(rule="grid.overload", code="B46", text="the feeder is full")
    [told] = read(write(unavailability_document([(BID, [reason])], **HEADER))).series
    assert (told.mrid, told.business_type) == ("bid-1", "C41")
    assert told.reasons == (Remark("B46", "the feeder is full [grid.overload]"),)


def test_an_unusual_coding_scheme_is_written_as_it_was_read():
    data = bid_xml(series("a"), series("b").replace('"NSE">Gr', '"NNO">Gr'))
    assert re.findall('"(...)">Gränby', write(read(data)).decode()) == ["NSE", "NNO"]


def test_a_party_without_a_role_is_written_with_a_neutral_one():
    nobody = {"sender": Participant("A"), "receiver": Participant("B")}
    order = read(write(order_document([TRADE], type="A40", **HEADER | nobody)))
    assert (order.sender.role, order.receiver.role) == ("A39", "A33")


@pytest.mark.parametrize(
    ("change", "version", "cause"),
    [
        ({"interval": Interval(at(8).replace(second=30), at(9))}, None, "without seconds"),
        ({"sender": Participant("X" * 17)}, None, "16"),
        ({"type": "Z37"}, None, "<type>"),
        ({}, "9:9", "6:2, 6:3, 6:1"),
    ],
)
def test_what_the_schema_would_refuse_is_not_written(change, version, cause):
    order = replace(order_document([TRADE], type="A40", **HEADER), **change)
    [fault] = refusal(write, order, version)
    assert cause in fault.text


def test_curve_type_a03_is_expanded_for_a_version_without_curve_types():
    curve = "<curveType>A03</curveType>" + period(point(), "08:00", "09:00")
    document = read(bid_xml(series(curve=curve), process="A01"))
    [written] = read(write(document)).series
    assert [point.position for point in written.periods[0].points] == [1, 2, 3, 4]
