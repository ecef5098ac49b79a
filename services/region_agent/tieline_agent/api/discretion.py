"""The one gate through which errors pass on their way to the coordinator."""

import logging
import re
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from tieline.errors import (
    BusyError,
    ConflictError,
    MismatchError,
    NotFoundError,
    TielineError,
    TooLargeError,
)
from tieline.problems import DeclinedError, RefusedError
from tieline.service.logs import about_run

MAX_ID = 200
REFUSAL = "the region cannot do what was asked for this horizon; its operator has the details"

PUBLIC_ERRORS = (
    MismatchError,
    NotFoundError,
    ConflictError,
    DeclinedError,
    BusyError,
    TooLargeError,
    ClientDisconnect,
    RequestValidationError,
    HTTPException,
)
"""Their text is fixed, or is about the coordinator's own request."""

log = logging.getLogger(__name__)


class DiscreetRoute(APIRoute):
    """Gives one answer for every other error: even its kind says something about the region."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def discreetly(request: Request) -> Response:
            try:
                request.state.run_id = await _run_id(request)
                with about_run(request.state.run_id):
                    return await handle(request)
            except PUBLIC_ERRORS:
                raise
            except Exception as error:
                if not isinstance(error, TielineError):
                    fields = {"run_id": getattr(request.state, "run_id", None)}
                    log.exception("unexpected failure in %s", self.name, extra={"fields": fields})
                raise RefusedError(REFUSAL) from None

        return discreetly


async def _run_id(request: Request) -> str | None:
    """A schedule has its run's id, and a publication that id and the number of its exchange."""
    if schedule_id := request.path_params.get("schedule_id"):
        return schedule_id[:MAX_ID]
    if request.method == "POST":
        with suppress(ValueError, TypeError, KeyError, RecursionError):  # The route explains these.
            return re.sub(r"-\d+$", "", (await request.json())["id"][:MAX_ID])
    return None
