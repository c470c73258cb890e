"""Signs a webhook's request, as the Standard Webhooks specification has it."""

import hmac
import secrets
from base64 import b64decode, b64encode

_PREFIX = "whsec_"


def new_secret() -> str:
    return _PREFIX + b64encode(secrets.token_bytes(32)).decode()


def signed_headers(secret: str, message: str, unix_time: int, body: bytes) -> dict[str, str]:
    key = b64decode(secret.removeprefix(_PREFIX))
    signature = hmac.digest(key, f"{message}.{unix_time}.".encode() + body, "sha256")
    return {
        "webhook-id": message,
        "webhook-timestamp": str(unix_time),
        "webhook-signature": f"v1,{b64encode(signature).decode()}",
    }
