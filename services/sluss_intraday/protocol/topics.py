"""What a member can subscribe to, and the updates that a subscription brings."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from pydantic import ValidationError

from sluss_core.intervals import DAY, EPOCH
from sluss_core.validation import refusal
from sluss_intraday.protocol import frames, wire
from sluss_intraday.protocol.frames import Frame, ProtocolError

AREAS = "deliveryAreas"
CONTRACTS = "contracts"
EXECUTIONS = "orderExecutionReport"
TRADES = "privateTrade"
LOCAL_VIEW = "localview"
LOCATIONAL = "locationalOrders"
"""Extension: every member's orders with an asset id."""

RETENTION = DAY
"""How long after the end of delivery the snapshots still hold an order and its trades."""

_ROWS: dict[str, type[wire.Body]] = {
    AREAS: wire.Area,
    CONTRACTS: wire.Contract,
    EXECUTIONS: wire.ExecutionReport,
    TRADES: wire.PrivateTrade,
    LOCAL_VIEW: wire.LocalView,
    LOCATIONAL: wire.LocationalOrder,
}
_MILLISECOND = timedelta(milliseconds=1)


def local_view(area: int) -> str:
    return f"{LOCAL_VIEW}/{area}"


def destination(user: str, topic: str) -> str:
    return f"/user/{user}/v1/streaming/{topic}"


def topic_at(address: str, user: str) -> str:
    topic = address.removeprefix(destination(user, ""))
    known = re.fullmatch(rf"{LOCAL_VIEW}/[0-9]+", topic) or topic in _ROWS.keys() - {LOCAL_VIEW}
    if topic == address or not known:
        raise ProtocolError(f"{address} is not a topic of {user}")
    return topic


@dataclass(frozen=True, slots=True)
class Update:
    """Rows that changed or, in a snapshot, all the rows there are."""

    topic: str
    rows: Sequence[wire.Body]
    sent_at: datetime
    snapshot: bool = False


def write_update(update: Update, *, user: str, subscription: str, sequence: int) -> Frame:
    headers = {
        "destination": destination(user, update.topic),
        "subscription": subscription,
        "message-id": f"{subscription}-{sequence}",
        "content-type": "application/json",
        frames.SEQUENCE: str(sequence),
        frames.SNAPSHOT: json.dumps(update.snapshot),
        frames.SENT_AT: str((update.sent_at - EPOCH) // _MILLISECOND),
    }
    return Frame("MESSAGE", headers, f"[{','.join(row.to_json() for row in update.rows)}]")


def read_update(topic: str, frame: Frame) -> Update:
    kind = _ROWS[topic.partition("/")[0]]
    try:
        body = json.loads(frame.body)
        rows = [kind.model_validate(row) for row in (body if isinstance(body, list) else [body])]
        sent_at = EPOCH + frame.number(frames.SENT_AT) * _MILLISECOND
    except ValidationError as error:
        raise ProtocolError(f"a row of {topic} is faulty: {refusal(error)}") from None
    except (ValueError, OverflowError) as error:
        raise ProtocolError(f"a message of {topic} is unreadable: {error}") from None
    return Update(topic, rows, sent_at, frame.headers.get(frames.SNAPSHOT) == "true")
