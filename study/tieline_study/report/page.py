"""Put the dashboard's own scripts, and a run's data, into one page that calls nobody."""

import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from typing import Any

from tieline_coordinator.dashboard import assets


def page(content: dict[str, Any]) -> str:
    scripts = [
        assets.get("plotly.js"),
        assets.get("view.js"),
        (files(__package__) / "report.js").read_bytes(),
    ]
    allowed = " ".join(f"'sha256-{b64encode(sha256(one).digest()).decode()}'" for one in scripts)
    data = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    code = "\n".join(f"<script>{one.decode()}</script>" for one in scripts)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data:">
<title>Tieline report</title>
<link rel="icon" href="data:,">
<style>{assets.get("style.css").decode()}</style>
</head>
<body>
<header id="top"></header>
<main id="main"><noscript>The report needs JavaScript.</noscript></main>
<script id="data" type="application/json">{data}</script>
{code}
</body>
</html>
"""
