"""The one gate through which errors pass on their way to the coordinator."""

import logging
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException

from tieline.errors import ConflictError, MismatchError, NotFoundError, TielineError
from tieline.problems import RefusedError

REFUSAL = "the region cannot do what was asked for this horizon; its operator has the details"

PUBLIC_ERRORS = (MismatchError, NotFoundError, ConflictError, RequestValidationError, HTTPException)
"""Their text is fixed, or is about the coordinator's own request."""

log = logging.getLogger(__name__)


class DiscreetRoute(APIRoute):
    """Gives one answer for every other error: even its kind says something about the region."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def discreetly(request: Request) -> Response:
            try:
                return await handle(request)
            except PUBLIC_ERRORS:
                raise
            except Exception as error:
                if not isinstance(error, TielineError):
                    log.exception("unexpected failure in %s", self.name)
                raise RefusedError(REFUSAL) from None

        return discreetly
