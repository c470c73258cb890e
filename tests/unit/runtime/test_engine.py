"""The engine's promises, shown on a service that counts."""

from base64 import b64decode
from dataclasses import replace

import pytest

from sluss_core import rules
from sluss_core.intervals import HOUR, MINUTE, Moment
from sluss_core.messages import Command, Inbox, Message
from sluss_core.messages.common import DeadLetter, Receipt, Tick
from sluss_core.parties import Role
from sluss_core.reasons import Refused
from sluss_esmp import Acknowledgement
from sluss_runtime.engine import Clock, process
from sluss_runtime.envelope import Envelope, body_of
from sluss_runtime.service import Service
from sluss_runtime.state import StoreUnavailable, Table
from tests.harness import Harness, NoRows, Sent, small_market, utc

NOON = utc("2027-01-13T12:00")
TOTAL = Table("total", int)
counter = Service(Inbox.SETTLEMENT)


class Add(Command):
    inbox = Inbox.SETTLEMENT
    roles = (Role.PROVIDER,)

    amount: int
    read_at: Moment | None = None


class Read(Message):
    pass


class Counted(Message):
    total: int
    at: Moment


@counter.on(Add)
def add(ctx, command):
    ctx.state[TOTAL]["sum"] = (ctx.state[TOTAL].get("sum") or 0) + command.amount
    if command.read_at:
        ctx.wake(command.read_at, Read())
    if command.amount < 0:
        raise Refused(rules.FIELD.because("must not be negative"))
    if command.amount == 13:
        raise ZeroDivisionError("unlucky")


@counter.on(Read)
def read(ctx, _):
    ctx.tell(Counted(total=ctx.state[TOTAL]["sum"], at=ctx.now), "alfa")


def envelope(name, message, at=NOON):
    return Envelope(
        id=name,
        kind=message.kind,
        at=at,
        sender="alfa",
        external=not isinstance(message, Tick),
        inbox=Inbox.SETTLEMENT,
        key="uppland",
        correlation=name,
        body=body_of(message),
    )


def run(*messages, store=None):
    return process(counter, small_market(), store or NoRows(), Clock(), messages)


def test_a_refusal_undoes_the_handler_and_gives_its_reasons():
    service = Harness(counter, now=NOON)
    service.submit("alfa", Add(amount=2))

    assert service.submit("alfa", Add(amount=-1, read_at=NOON)).broken_rules == ["input.field"]
    assert service.state[TOTAL]["sum"] == 2
    assert service.advance(NOON + HOUR).envelopes == []


def test_a_timer_rings_once_at_its_own_time_before_the_message_that_passes_it():
    gate = NOON + HOUR
    service = Harness(counter, now=NOON)
    service.submit("alfa", Add(amount=1, read_at=gate))
    service.submit("alfa", Add(amount=2, read_at=gate), at=gate - MINUTE)

    assert service.submit("alfa", Add(amount=4), at=gate).one(Counted) == Counted(total=3, at=gate)


def test_time_never_runs_backwards():
    outcome = run(envelope("a", Tick(), NOON + HOUR), envelope("b", Add(amount=1, read_at=NOON)))
    assert Sent(outcome.outbox).one(Counted).at == NOON + HOUR


def test_a_redelivered_message_is_dropped():
    outcome = run(envelope("a", Add(amount=1)), envelope("a", Add(amount=1)))
    assert outcome.changes["total"]["sum"] == b"1"
    assert len(Sent(outcome.outbox).all(Receipt)) == 1


def test_a_retried_request_is_answered_as_before_and_other_content_is_refused():
    service = Harness(counter, now=NOON)
    for _ in range(2):
        assert service.submit("alfa", Add(amount=5, request_id="r")).broken_rules == []
    conflict = service.submit("alfa", Add(amount=6, request_id="r"))

    assert conflict.broken_rules == ["message.id-conflict"]
    assert service.submit("beta", Add(amount=1, request_id="r")).broken_rules == []
    assert service.state[TOTAL]["sum"] == 6


def test_a_crash_goes_whole_to_the_dead_letters_and_the_next_message_is_taken():
    poison = envelope("a", Add(amount=13))
    outcome = run(poison, envelope("b", Add(amount=1)))

    letter = Sent(outcome.outbox).one(DeadLetter, Inbox.DEAD_LETTERS)
    assert Envelope.decode(b64decode(letter.envelope)) == poison
    assert "ZeroDivisionError: unlucky" in letter.error
    assert outcome.changes["total"]["sum"] == b"1"


def test_an_outage_of_the_store_is_not_a_dead_letter():
    class Down(NoRows):
        def get(self, table, key):
            if table == "total":
                raise StoreUnavailable

    with pytest.raises(StoreUnavailable):
        run(envelope("a", Add(amount=1)), store=Down())


def test_what_is_not_even_xml_gets_a_negative_acknowledgement():
    sent = Harness(counter, now=NOON).submit("alfa", b"Hej!")
    acknowledgement = sent.one(Acknowledgement)
    assert not acknowledgement.accepted
    assert acknowledgement.receiver.id == "alfa"


def test_a_message_from_a_newer_release_is_refused_rather_than_misread():
    outcome = run(replace(envelope("a", Add(amount=1)), version=2))
    (receipt,) = (e.content() for e in outcome.outbox if e.kind == Receipt.kind)
    assert [reason.rule for reason in receipt.reasons] == ["message.unknown"]
