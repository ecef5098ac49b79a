"""The dashboard: static files that call the public API. The report shares its view of a run."""

from pathlib import Path

from tieline.service.pages import DRAWING, SESSION, SHELL, Assets

_OWN = Path(__file__).parent / "static"
_RUN_VIEW = ("findings.js", "charts.js", "diagram.js", "polytope.js", "run.js")
_DESK = (
    "failure.js",
    "progress.js",
    "start.js",
    "round.js",
    "overview.js",
    "register.js",
    "desk.js",
)

assets = Assets(
    {
        "view.js": [*DRAWING, *(_OWN / name for name in _RUN_VIEW)],
        "page.js": [*SESSION, *(_OWN / name for name in _DESK), SHELL],
    }
)
router = assets.router()
