"""Serve the dashboard. Its files hold no data, so they need no token."""

from functools import cache
from hashlib import sha256
from pathlib import PurePath

from fastapi import APIRouter, Request, Response

from tieline.service.access import public
from tieline_coordinator.dashboard.assets import asset

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    # Plotly sets styles from its script. No other inline code runs, and no other host is called.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False, dependencies=[public()])


@router.get("/")
def dashboard(request: Request) -> Response:
    return dashboard_file(request, "index.html")


@router.get("/static/{name}")
def dashboard_file(request: Request, name: str) -> Response:
    headers = _HEADERS | {"ETag": _tag(name)}
    if request.headers.get("If-None-Match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(asset(name), headers=headers, media_type=_TYPES[PurePath(name).suffix])


@cache
def _tag(name: str) -> str:
    return f'"{sha256(asset(name)).hexdigest()[:16]}"'
