"""Generates the JSON Schemas, and the AsyncAPI and OpenAPI documents, from the code.

`python -m sluss.descriptions` writes them into the package `sluss_schemas`.
"""

import json
from pathlib import Path
from typing import Any

import sluss_schemas
from sluss.wiring import all_services
from sluss_core.messages import PUBLISHED, Command, Inbox, Message
from sluss_core.messages.common import DeadLetter, PartyRegistered, Started, Tick
from sluss_core.validation import adapter
from sluss_gateway.app import bare_app
from sluss_runtime.deployed.shards import shard_count, topic_of
from sluss_runtime.envelope import DOCUMENT, Envelope
from sluss_runtime.service import Service

Json = dict[str, Any]

FOLDER = Path(sluss_schemas.__file__).parent

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_ON_THE_BUS = {name: kind for name, kind in PUBLISHED.items() if kind is not Started}
_ABOUT = (
    "Each service has one inbox topic. A record's key is its market area, its control area or"
    " `journal`. Its value is one line of JSON, given here as the headers, then a line feed, then"
    " the payload. Only Sluss writes to these topics; parties use the HTTP API."
)


def descriptions() -> dict[str, str]:
    """Each file's text, by its path in `FOLDER`."""
    files = {f"json/{name}.json": _message_schema(kind) for name, kind in _ON_THE_BUS.items()}
    files["envelope.json"] = _envelope_schema()
    files["asyncapi.json"] = _asyncapi()
    files["openapi.json"] = bare_app().openapi()
    return {
        path: json.dumps(content, indent=2, ensure_ascii=False) + "\n"
        for path, content in files.items()
    }


def _message_schema(kind: type[Message]) -> Json:
    schema = kind.model_json_schema()
    if issubclass(kind, Command):
        schema["properties"] = {
            "kind": {"const": kind.kind, "description": "Required over HTTP; absent on the bus."},
            "version": {"type": "integer", "minimum": 1, "maximum": kind.version},
            **schema["properties"],
        }
        schema["x-roles"] = list(kind.roles)
    return {"$schema": _DIALECT, **schema, "x-version": kind.version}


def _envelope_schema() -> Json:
    schema = adapter(Envelope).json_schema()
    del schema["properties"]["body"]
    return {"$schema": _DIALECT, **schema}


def _asyncapi() -> Json:
    carried = {service.inbox: _taken_by(service) for service in all_services()}
    carried[Inbox.GATEWAY] = [DOCUMENT, *_ON_THE_BUS]  # the journal takes whatever it is told
    operations = {
        f"{inbox}-receives": {"action": "receive", "channel": {"$ref": f"#/channels/{inbox}"}}
        for inbox in carried
    }
    carried[Inbox.DEAD_LETTERS] = [DeadLetter.kind]
    operations["services-give-up"] = {
        "action": "send",
        "channel": {"$ref": f"#/channels/{Inbox.DEAD_LETTERS}"},
    }
    messages = {name: _json_message(kind) for name, kind in _ON_THE_BUS.items()}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "Sluss", "version": "1", "description": _ABOUT},
        "defaultContentType": "application/json",
        "channels": {inbox: _channel(inbox, names) for inbox, names in carried.items()},
        "operations": operations,
        "components": {"messages": {DOCUMENT: _document_message(), **messages}},
    }


def _taken_by(service: Service) -> list[str]:
    names = {kind.kind if issubclass(kind, Message) else DOCUMENT for kind in service.handlers}
    return sorted(names & {DOCUMENT, *_ON_THE_BUS} | {Tick.kind, PartyRegistered.kind})


def _channel(inbox: Inbox, names: list[str]) -> Json:
    return {
        "address": topic_of("{namespace}", inbox),
        "parameters": {"namespace": {"default": "sluss", "description": "SLUSS_NAMESPACE"}},
        "bindings": {"kafka": {"partitions": shard_count(inbox)}},
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
    }


def _json_message(kind: type[Message]) -> Json:
    return {
        "name": kind.kind,
        "headers": {"$ref": "envelope.json"},
        "payload": {"$ref": f"json/{kind.kind}.json"},
    }


def _document_message() -> Json:
    return {
        "name": DOCUMENT,
        "summary": "An ESMP document, of one of the schemas in xsd/.",
        "contentType": "application/xml",
        "headers": {"$ref": "envelope.json"},
        "payload": {"type": "string"},
    }


def _write() -> None:
    (FOLDER / "json").mkdir(exist_ok=True)
    files = descriptions()
    for outdated in FOLDER.glob("json/*.json"):
        outdated.unlink()
    for path, text in files.items():
        (FOLDER / path).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    _write()
