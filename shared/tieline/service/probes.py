"""The routes that supervisors and Prometheus call. None waits for a thread that does other work."""

import logging
from typing import Literal

from anyio import CapacityLimiter, fail_after, to_thread
from fastapi import FastAPI, Response
from fastapi.responses import PlainTextResponse
from sqlalchemy.exc import SQLAlchemyError

from tieline.messages.base import Document
from tieline.problems import NotReadyError
from tieline.service.database import Database
from tieline.service.metrics import MEDIA_TYPE, Metrics
from tieline.service.routing import answer_like

READY_WITHIN_S = 3.0

log = logging.getLogger(__name__)


class Health(Document):
    status: Literal["ok"] = "ok"


def add_probes(app: FastAPI, database: Database | None, counted: Metrics) -> None:
    checks, scrapes = CapacityLimiter(2), CapacityLimiter(1)

    @app.get("/healthz", tags=["service"])
    async def health() -> Health:
        """Answers whenever the process is serving, however busy it is."""
        return Health()

    @app.get("/readyz", tags=["service"], responses=answer_like({"status": "ok"}))
    async def readiness() -> Health:
        """Answers 503 while the database cannot be read, or a coordinator has lost its lock."""
        try:
            with fail_after(READY_WITHIN_S):
                await to_thread.run_sync(_read, database, abandon_on_cancel=True, limiter=checks)
        except (SQLAlchemyError, TimeoutError) as error:
            log.warning("the database cannot be read: %r", getattr(error, "orig", error))
            raise NotReadyError("the database cannot be read") from None
        return Health()

    example = {"content": {"text/plain": {"example": "process_open_fds 12.0\n"}}}

    @app.get(
        "/metrics", tags=["service"], response_class=PlainTextResponse, responses={200: example}
    )
    async def metrics() -> Response:
        """Counts and timings, in Prometheus's text format."""
        text = await to_thread.run_sync(counted.text, limiter=scrapes)
        return Response(text, media_type=MEDIA_TYPE)


def _read(database: Database | None) -> None:
    if database:
        database.require_ready()
