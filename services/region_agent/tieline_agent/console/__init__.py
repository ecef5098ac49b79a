"""The operator's console: static files that call the public API."""

from pathlib import Path

from tieline.service.pages import DRAWING, SESSION, SHELL, Assets

_OWN = Path(__file__).parent / "static"
_PARTS = ("now.js", "upload.js", "lists.js", "inputs.js", "dispatch.js", "sent.js", "console.js")

router = Assets(
    {"view.js": DRAWING, "page.js": [*SESSION, *(_OWN / name for name in _PARTS), SHELL]}
).router()
