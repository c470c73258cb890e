"""Two toy services, with which any lost, doubled or reordered message shows."""

import asyncio
from datetime import timedelta

from sluss_core.intervals import Moment
from sluss_core.messages import Inbox, Message
from sluss_runtime.envelope import Envelope, Partition, body_of
from sluss_runtime.service import Service
from sluss_runtime.state import Table
from tests.harness import small_market, utc

START = utc("2027-01-13T12:00")
AREAS = ("uppland", "skane", "gotland")
MARKET = small_market(
    areas=[{"id": area, "eic": area.upper(), "zone": "SE3", "dsos": ["local"]} for area in AREAS]
)
NOTES = Table("notes", str)
HEARD = Table("heard", str)


class Note(Message):
    """Passed on to the listener. The text `crash` crashes the handler."""

    text: str = ""
    rows: dict[str, str | None] = {}  # noqa: RUF012
    again_at: Moment | None = None


class Recite(Message):
    """Has the keys and values in a range passed on."""

    start: str
    stop: str
    limit: int | None = None
    reverse: bool = False


speaker = Service(Inbox.SETTLEMENT)
listener = Service(Inbox.QUALIFICATION)
SERVICES = (speaker, listener)


@speaker.on(Note)
def take_note(ctx, note):
    for key, value in note.rows.items():
        if value is None:
            ctx.state[NOTES].discard(key)
        else:
            ctx.state[NOTES][key] = value
    if note.text == "crash":
        raise ZeroDivisionError("as asked")
    if note.again_at:
        ctx.wake(note.again_at, Note(text=f"{note.text} again"))
    if note.text:
        ctx.send(Inbox.QUALIFICATION, Note(text=note.text))


@speaker.on(Recite)
def recite(ctx, asked):
    rows = ctx.state[NOTES].between(
        asked.start, asked.stop, limit=asked.limit, reverse=asked.reverse
    )
    ctx.send(Inbox.QUALIFICATION, Note(text=repr(list(rows))))


@listener.on(Note)
def hear(ctx, note):
    last = next(ctx.state[HEARD].items(limit=1, reverse=True), ("0", None))[0]
    ctx.state[HEARD][f"{int(last) + 1:06}"] = note.text


def sent(name, message, area="uppland", minute=0):
    return Envelope(
        id=str(name),
        kind=message.kind,
        at=START + timedelta(minutes=minute),
        sender="test",
        inbox=Inbox.SETTLEMENT,
        key=area,
        correlation=str(name),
        body=body_of(message),
    )


def numbered(numbers, area="uppland"):
    return [sent(number, Note(text=str(number)), area) for number in numbers]


async def heard(runtime, area="uppland"):
    await runtime.wait_until_idle()
    return await asyncio.to_thread(
        runtime.state(Partition(Inbox.QUALIFICATION, area))[HEARD].values
    )
