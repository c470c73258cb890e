"""The JSON messages: whatever parties and services say that ESMP has no document for."""

from sluss_core.messages import (
    common,
    dso,
    exchange,
    qualification,
    register,
    settlement,
    tso,
)
from sluss_core.messages.base import KINDS, Command, Inbox, Message

__all__ = [
    "KINDS",
    "Command",
    "Inbox",
    "Message",
    "common",
    "dso",
    "exchange",
    "qualification",
    "register",
    "settlement",
    "tso",
]
