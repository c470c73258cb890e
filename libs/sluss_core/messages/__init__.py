"""The JSON messages: whatever parties and services say that ESMP has no document for."""

from sluss_core.messages import (
    access,
    common,
    contracts,
    dso,
    exchange,
    qualification,
    register,
    settlement,
    tso,
)
from sluss_core.messages.base import KINDS, Command, Inbox, Message

PUBLISHED = {k: kind for k, kind in sorted(KINDS.items()) if kind.__module__.startswith(__name__)}
"""The messages that travel on the bus. `KINDS` also holds the services' own alarms."""
COMMANDS = {k: kind for k, kind in PUBLISHED.items() if issubclass(kind, Command)}

__all__ = [
    "COMMANDS",
    "KINDS",
    "PUBLISHED",
    "Command",
    "Inbox",
    "Message",
    "access",
    "common",
    "contracts",
    "dso",
    "exchange",
    "qualification",
    "register",
    "settlement",
    "tso",
]
