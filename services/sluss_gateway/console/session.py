"""Who is signed in: the cookie that holds a party's token, and the proof that a form is ours."""

import hmac
from base64 import urlsafe_b64decode, urlsafe_b64encode

from fastapi import Request, Response

from sluss_core.reasons import Refused
from sluss_gateway import rules

ROOT = "/console"
_COOKIE = "sluss_console"


def token_of(request: Request) -> str:
    try:
        token = urlsafe_b64decode(request.cookies.get(_COOKIE, "") + "==").decode()
    except ValueError:
        token = ""
    if not token:
        raise Refused(rules.TOKEN.because("sign in first"))
    return token


def begin(request: Request, response: Response, token: str) -> None:
    """The server keeps nothing, so a session outlives a restart and ends with its token."""
    value = urlsafe_b64encode(token.encode()).decode().rstrip("=")
    scheme = request.headers.get("x-forwarded-proto", request.url.scheme)
    response.set_cookie(
        _COOKIE, value, path=ROOT, httponly=True, samesite="lax", secure=scheme == "https"
    )


def end(response: Response) -> None:
    response.delete_cookie(_COOKIE, path=ROOT)


def proof_for(token: str) -> str:
    return hmac.new(token.encode(), b"console form", "sha256").hexdigest()


def require_proof(token: str, proof: str) -> None:
    if not hmac.compare_digest(proof.encode(errors="replace"), proof_for(token).encode()):
        raise Refused(rules.FORM.because("the form is not of this session; load the page again"))


def require_own_site(request: Request) -> None:
    """Also guards the sign-in form, which has no session yet to prove itself by."""
    if site := request.headers.get("sec-fetch-site"):
        is_ours = site in ("same-origin", "none")
    else:
        origin = request.headers.get("origin")
        is_ours = origin is None or origin.partition("://")[2] == request.headers.get("host")
    if not is_ours:
        raise Refused(rules.FORM.because("the form was sent from another site"))
