"""Log and count every answer. Of a request only its route is kept: a path can hold anything."""

import logging
import time
from http import HTTPMethod
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tieline.service.metrics import Metrics

PROBES = ("/healthz", "/readyz", "/metrics")
"""Their successes are logged only at the level debug."""

log = logging.getLogger("tieline.requests")


class Observer:
    def __init__(self, inner: ASGIApp, metrics: Metrics) -> None:
        self._inner, self._metrics = inner, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._inner(scope, receive, send)
        began, answer = time.perf_counter(), {"status": 500}
        scope.setdefault("state", {})

        async def noting(message: Message) -> None:
            if message["type"] == "http.response.start":
                answer.update(message)
            await send(message)

        try:
            await self._inner(scope, receive, noting)
        finally:
            self._record(scope, answer, time.perf_counter() - began)

    def _record(self, scope: Scope, answer: dict[str, Any], seconds: float) -> None:
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route, status = getattr(scope.get("route"), "path", "other"), answer["status"]
        self._metrics.answered(method, route, status, seconds)
        level = logging.DEBUG if route in PROBES and status < 400 else logging.INFO
        fields = {
            "method": method,
            "route": route,
            "status": status,
            "duration_ms": round(1000 * seconds, 1),
            "caller": getattr(scope["state"].get("caller"), "name", None),
            "client": (scope.get("client") or [None])[0],
            "run_id": scope["state"].get("run_id") or _run_named(scope, answer),
        }
        log.log(level, "%s %s %d", method, route, status, extra={"fields": fields})


def _run_named(scope: Scope, answer: dict[str, Any]) -> str | None:
    """Only after a success, which shows that the text is an id. A schedule has its run's id."""
    if answer["status"] >= 300:
        return None
    location = dict(answer.get("headers", ())).get(b"location", b"").decode()
    names = scope.get("path_params", {})
    return (
        names.get("run_id") or names.get("schedule_id") or location.partition("/runs/")[2] or None
    )
