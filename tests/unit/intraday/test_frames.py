"""STOMP and SockJS framing, against the forms in the STOMP 1.2 and SockJS specifications."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sluss_intraday.protocol import frames, topics
from sluss_intraday.protocol.frames import Frame, ProtocolError

text = st.text(st.characters(exclude_characters="\0", exclude_categories=["Cs"]), max_size=12)


def test_a_frame_is_written_as_stomp_inside_a_sockjs_list():
    frame = Frame("SEND", {"destination": "/v1/command", "at": "08:00"}, "{}")
    assert frames.to_server(frame) == r'["SEND\ndestination:/v1/command\nat:08\\c00\n\n{}\u0000"]'


def test_connect_headers_are_not_escaped():
    assert str(Frame("CONNECT", {"host": "a:b"})) == "CONNECT\nhost:a:b\n\n\0"


def test_carriage_returns_repeated_headers_and_several_frames_are_read():
    message = "a" + json.dumps(["\n", "MESSAGE\r\nx:1\r\nx:2\r\n\r\n[]\0\nRECEIPT\n\n\0"])
    assert frames.from_server(message) == [Frame("MESSAGE", {"x": "1"}, "[]"), Frame("RECEIPT")]


@pytest.mark.parametrize("message", ["o", "h", r'a["\n"]'])
def test_openings_and_heartbeats_hold_no_frame(message):
    assert frames.from_server(message) == []


@given(st.dictionaries(text, text, max_size=3), text)
def test_any_text_stays_text_in_headers_and_bodies(headers, body):
    frame = Frame("MESSAGE", headers, body)
    assert frames.from_server(frames.to_client(frame)) == [frame]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ('c[3000,"Go away!"]', "ended the session"),
        ("x", "not a SockJS message"),
        ("a[1]", "list of strings"),
        ("a[", "list of strings"),
        (r'a["MESSAGE\nx:1"]', "no empty line"),
        (r'a["MESSAGE\nx\n\n"]', "no colon"),
        (r'a["MESSAGE\nx:\\t\n\n"]', "undefined escape"),
    ],
)
def test_a_faulty_message_is_named(message, cause):
    with pytest.raises(ProtocolError, match=cause):
        frames.from_server(message)


@pytest.mark.parametrize(("offered", "wanted", "agreed"), [(1, 5, 5), (0, 5, None), (5, 0, None)])
def test_heartbeats_go_at_the_slower_pace_or_not_at_all(offered, wanted, agreed):
    assert frames.agreed_interval(offered, wanted) == agreed


def test_a_single_row_with_unknown_fields_and_an_offset_is_read():
    body = {
        "contractId": "NX_1",
        "dlvryStart": "2027-01-14T16:00:00+01:00",
        "dlvryEnd": "2027-01-14T16:00:00.000Z",
        "productType": "P60MIN",
    }
    frame = Frame("MESSAGE", {"x-nps-sent-at": "1000"}, json.dumps(body))
    (contract,) = topics.read_update("contracts", frame).rows
    assert str(contract.delivery) == "2027-01-14T15:00:00Z/2027-01-14T16:00:00Z"


def test_a_faulty_row_is_named_by_topic_and_field():
    with pytest.raises(ProtocolError, match=r"deliveryAreas.*eicCode: is missing"):
        topics.read_update("deliveryAreas", Frame("MESSAGE", {}, '[{"deliveryAreaId": 1}]'))
