"""Serve a service's page. Its files hold no data, so they need no token.

Scripts are plain, so that joining them is all the build they need.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path, PurePath

from fastapi import APIRouter, Request, Response

from tieline.errors import NotFoundError
from tieline.service.access import public

_SHARED = Path(__file__).parent / "static"
DRAWING = [_SHARED / name for name in ("dom.js", "words.js", "plots.js")]
"""What any page needs, with or without a service."""
SESSION = [_SHARED / name for name in ("api.js", "sheets.js", "timeline.js")]
SHELL = _SHARED / "shell.js"
"""It starts the page, so it comes last."""

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    # Plotly sets styles from its script. No other inline code runs, and no other host is called.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Assets:
    """The files that index.html names: `view.js` and `page.js` are joined from `scripts`."""

    def __init__(self, scripts: Mapping[str, Sequence[Path]]) -> None:
        self._parts = {name: [_SHARED / name] for name in ("index.html", "style.css")} | {
            name: list(parts) for name, parts in scripts.items()
        }
        self.get = cache(self._read)

    def _read(self, name: str) -> bytes:
        """Plotly's script is taken from its Python package, which is never imported."""
        if name in self._parts:
            return b"\n".join(part.read_bytes() for part in self._parts[name])
        if name == "plotly.js" and (package := find_spec("plotly")) and package.origin:
            return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()
        raise NotFoundError("the page has no such file")

    def router(self) -> APIRouter:
        router = APIRouter(include_in_schema=False, dependencies=[public()])

        @cache
        def tag(name: str) -> str:
            return f'"{sha256(self.get(name)).hexdigest()[:16]}"'

        @router.get("/static/{name}")
        def page_file(request: Request, name: str) -> Response:
            headers = _HEADERS | {"ETag": tag(name)}
            if request.headers.get("If-None-Match") == headers["ETag"]:
                return Response(status_code=304, headers=headers)
            kind = _TYPES[PurePath(name).suffix]
            return Response(self.get(name), headers=headers, media_type=kind)

        @router.get("/")
        def page(request: Request) -> Response:
            return page_file(request, "index.html")

        return router
