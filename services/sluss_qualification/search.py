"""Finds a provider's resources, a page at a time."""

import json
from collections.abc import Iterator
from itertools import islice

from sluss_core.messages.register import ResourcesFound, ResourceStatus, SearchResources
from sluss_qualification.records import RESOURCES, resource_key
from sluss_runtime.state import LAST, State, Table

_SCANNED_AT_ONCE = 5000


def search(state: State, provider: str, query: SearchResources) -> ResourcesFound:
    found = list(islice(_matches(state, provider, query), query.limit + 1))
    page = tuple(found[: query.limit])
    following = page[-1].resource.id if len(found) > query.limit else None
    return ResourcesFound(search=query, resources=page, next=following)


def _matches(state: State, provider: str, query: SearchResources) -> Iterator[ResourceStatus]:
    text = query.text.strip().casefold()
    # Decoding is the cost, so rows are first sieved as they are stored.
    sieves = json.dumps(text, ensure_ascii=False)[1:-1], query.light or ""
    stored = state[Table(RESOURCES.name, bytes)]
    after, stop = resource_key(provider, query.after or ""), resource_key(provider, LAST)
    while rows := list(stored.between(after + "\x01", stop, limit=_SCANNED_AT_ONCE)):
        after = rows[-1][0]
        for _, data in rows:
            if all(map(data.decode().casefold().__contains__, sieves)):
                status = RESOURCES.decode(data)
                own = status.resource
                words = own.id, own.name, own.metering_point, own.node, status.group
                has_text = any(text in word.casefold() for word in words if word)
                if has_text and query.light in (None, status.light):
                    yield status
