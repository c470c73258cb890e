"""What the store and the bus promise, shown alike on SQLite and on Kafka with Redis."""

import asyncio
import random

import pytest

from sluss_core.intervals import HOUR
from sluss_core.messages import Inbox
from sluss_core.messages.common import Tick
from sluss_core.reasons import Refused
from sluss_gateway.journal import Journal
from sluss_gateway.service import service as gateway
from sluss_runtime.deployed.runtime import deployed
from sluss_runtime.envelope import JOURNAL_PARTITION, Partition
from sluss_runtime.standalone import standalone
from sluss_runtime.state import LAST
from tests.e2e import tally
from tests.e2e.servers import ON_SERVERS, shared_servers
from tests.e2e.tally import MARKET, NOTES, START, Note, Recite, heard, numbered, sent

pytestmark = pytest.mark.anyio

SPEAKER = Partition(Inbox.SETTLEMENT, "uppland")


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture(params=["embedded", pytest.param("deployed", marks=ON_SERVERS)])
def run(request, tmp_path):
    """Starts the runtime, each time on the same stored state."""
    services = (*tally.SERVICES, gateway)
    if request.param == "embedded":
        return lambda market=MARKET: standalone(market, services, tmp_path / "market.sqlite")
    connections = shared_servers(request.config).connections()
    return lambda market=MARKET: deployed(market, services, connections, replica="only")


async def test_messages_are_taken_once_and_in_the_order_of_the_calls(run):
    async with run() as runtime:
        calls = [[message] for message in numbered(range(700))]
        await asyncio.gather(*map(runtime.submit, calls + calls[::7]))
        await runtime.submit(numbered([5, 3], "skane"))

        assert await heard(runtime) == [str(n) for n in range(700)]
        assert await heard(runtime, "skane") == ["5", "3"]
        assert await heard(runtime, "gotland") == []
        assert {entry.waiting for entry in await runtime.progress()} == {0}
        assert await runtime.troubles() == []


async def test_rows_behave_as_a_sorted_dictionary_for_the_service_and_for_readers(run):
    chance = random.Random(1)
    keys = ["", "a", "a|", "a|1", "ab", "b", "z", "å", "ö", "\uffff", "😀", "[a", "(b", "-", "+"]
    model, recited = {}, []
    async with run() as runtime:
        for step in range(40):
            values = ("", "x", "long " * 2000, None, None)
            rows = {key: chance.choice(values) for key in chance.sample(keys, 4)}
            model = {key: value for key, value in (model | rows).items() if value is not None}
            start, stop = sorted(chance.sample([*keys, LAST], 2))
            options = {"limit": chance.choice([None, 0, 1, 3]), "reverse": chance.random() < 0.5}
            within = [row for row in model.items() if start <= row[0] < stop]
            expected = sorted(within, reverse=options["reverse"])[: options["limit"]]
            recited.append(repr(expected))

            asked = Recite(start=start, stop=stop, **options)
            await runtime.submit([sent(f"put {step}", Note(rows=rows)), sent(step, asked)])

            assert await heard(runtime) == recited
            notes = runtime.state(SPEAKER)[NOTES]
            assert list(notes.between(start, stop, **options)) == expected
            assert [notes.get(key) for key in keys] == [model.get(key) for key in keys]


async def test_state_timers_and_the_memory_of_repeats_outlast_a_restart(run):
    first = sent("first", Note(text="gate", rows={"a": "1"}, again_at=START + HOUR))
    async with run() as runtime:
        await runtime.submit([first])

    async with run() as runtime:
        await runtime.submit([first, sent("early", Tick(), minute=59)])
        assert await heard(runtime) == ["gate"]
        (clock,) = [entry.clock for entry in await runtime.progress() if entry.partition == SPEAKER]
        assert clock.next_timer == START + HOUR

        await runtime.submit([sent("due", Tick(), minute=60)])
        assert await heard(runtime) == ["gate", "gate again"]
        assert runtime.state(SPEAKER)[NOTES]["a"] == "1"


async def test_a_crash_changes_no_state_and_does_not_stop_the_messages_behind_it(run):
    crash = sent("crash", Note(text="crash", rows={"a": "1"}))
    async with run() as runtime:
        await runtime.submit([*numbered([1]), crash, *numbered([2])])

        assert await heard(runtime) == ["1", "2"]
        assert runtime.state(SPEAKER)[NOTES].get("a") is None
        (entry,) = Journal(runtime.state(JOURNAL_PARTITION)).after(0)
        assert entry.envelope.content().message == "crash"


async def test_a_message_of_megabytes_and_a_commit_of_thousands_of_rows_pass(run):
    text = random.Random(2).randbytes(3 * 2**20).hex()
    rows = {f"{number:05}": "x" for number in range(9000)}
    async with run() as runtime:
        await runtime.submit(
            [*numbered([1]), sent("big", Note(text=text, rows=rows)), *numbered([2])]
        )

        assert await heard(runtime) == ["1", text, "2"]
        assert dict(runtime.state(SPEAKER)[NOTES].items()) == rows


async def test_an_area_with_stored_state_cannot_be_left_out_of_the_market(run):
    def without(area):
        return type(MARKET).model_construct(
            **dict(MARKET) | {"areas": tuple(kept for kept in MARKET.areas if kept.id != area)}
        )

    async with run() as runtime:
        await runtime.submit(numbered([1], "skane"))
        assert await heard(runtime, "skane") == ["1"]

    with pytest.raises(Refused, match="area skane: has stored"):
        async with run(without("skane")):
            pass
    async with run(without("gotland")) as runtime:
        assert await heard(runtime, "skane") == ["1"]
