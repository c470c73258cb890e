"""The console's style sheet and scripts, which a browser keeps until they change."""

import gzip
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from importlib.resources import files

from fastapi import Request, Response

from sluss_series.charts import plotly_js

_PLOTLY = "plotly.js"
_MEDIA_TYPES = {
    "console.css": "text/css",
    "console.js": "text/javascript",
    "charts.js": "text/javascript",
    "icon.svg": "image/svg+xml",
    _PLOTLY: "text/javascript",
}


@dataclass(frozen=True, slots=True)
class _Asset:
    plain: bytes
    packed: bytes
    tag: str


def serve_asset(request: Request, name: str) -> Response:
    if name not in _MEDIA_TYPES:
        return Response(status_code=404)
    asset = _asset(name)
    headers = {"ETag": asset.tag, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
    if request.headers.get("if-none-match") == asset.tag:
        return Response(status_code=304, headers=headers)
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(asset.plain, headers=headers, media_type=_MEDIA_TYPES[name])
    headers["Content-Encoding"] = "gzip"
    return Response(asset.packed, headers=headers, media_type=_MEDIA_TYPES[name])


@cache
def _asset(name: str) -> _Asset:
    static = files("sluss_gateway.console") / "static"
    data = plotly_js().encode() if name == _PLOTLY else (static / name).read_bytes()
    return _Asset(data, gzip.compress(data, 3), f'W/"{sha256(data).hexdigest()[:20]}"')
