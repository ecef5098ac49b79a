"""The dashboard's files. Scripts are plain, so that joining them is all the build they need."""

from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from tieline.errors import NotFoundError

_PARTS = {
    "index.html": ["index.html"],
    "style.css": ["style.css"],
    "run-view.js": [
        "dom.js",
        "words.js",
        "findings.js",
        "charts.js",
        "diagram.js",
        "polytope.js",
        "run.js",
    ],
    "desk.js": ["api.js", "failure.js", "progress.js", "start.js", "overview.js", "app.js"],
}


@cache
def asset(name: str) -> bytes:
    """Plotly's script is taken from its Python package, which is never imported."""
    if name in _PARTS:
        folder = files(__package__) / "static"
        return b"\n".join((folder / part).read_bytes() for part in _PARTS[name])
    if name == "plotly.js" and (package := find_spec("plotly")) and package.origin:
        return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    raise NotFoundError("the dashboard has no such file")
