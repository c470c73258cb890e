"""How an id is fitted into a version that allows fewer characters than it has."""

import re
from hashlib import sha256
from uuid import UUID

PACKED_PREFIX = "uu-"

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_PACKED = re.compile(PACKED_PREFIX + "[0-9a-f]{32}")
_PACKED_LENGTH = 35
_DIGEST_LENGTH = 12


def short_id(identifier: str, length: int = _PACKED_LENGTH) -> str:
    """`identifier` in at most `length` characters.

    A UUID is packed, and reading unpacks it. Any other id ends in a digest of the whole, so a
    reply is matched by comparing it with the short form of the original.
    """
    if len(identifier) <= length:
        return identifier
    if length >= _PACKED_LENGTH and _UUID.fullmatch(identifier):
        return PACKED_PREFIX + identifier.replace("-", "")
    digest = sha256(identifier.encode()).hexdigest()[:_DIGEST_LENGTH]
    return f"{identifier[: length - _DIGEST_LENGTH - 1]}~{digest}"


def unpacked(identifier: str) -> str:
    if _PACKED.fullmatch(identifier):
        return str(UUID(identifier.removeprefix(PACKED_PREFIX)))
    return identifier
