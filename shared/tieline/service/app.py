"""The application that both services start from. Every error leaves it as a problem document."""

import json
from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager
from http import HTTPStatus
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from tieline.errors import InputError, TielineError
from tieline.problems import MEDIA_TYPE, Problem, ServiceError, invalid
from tieline.service.body import BodyLimit
from tieline.service.browser import add_docs
from tieline.service.database import Database
from tieline.service.metrics import Metrics
from tieline.service.observer import Observer
from tieline.service.probes import add_probes
from tieline.service.versioning import DESCRIPTION, Versioning

_SCHEMAS = "#/components/schemas/"
_EXAMPLE = Problem.from_error(InputError.at("body.horizon.periods", "Field required"))
_PROBLEM = {
    "description": "A problem document (RFC 9457)",
    "content": {
        MEDIA_TYPE: {"schema": {"$ref": f"{_SCHEMAS}Problem"}, "example": _EXAMPLE.model_dump()}
    },
}


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI registers no model for a media type other than its own, so add that one."""
        document = super().openapi()
        problem = Problem.model_json_schema(ref_template=_SCHEMAS + "{model}")
        document["components"]["schemas"].update(problem.pop("$defs"), Problem=problem)
        return document


def create_service(
    title: str,
    summary: str,
    lifespan: Callable[[FastAPI], AbstractAsyncContextManager[None]],
    database: Database | None = None,
) -> FastAPI:
    """An application with probes, /docs, a limit on bodies, and the translation of errors."""
    app = _Application(
        title=title,
        summary=summary,
        description=DESCRIPTION,
        version=version("tieline"),
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        responses={"default": _PROBLEM},
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for kind in (TielineError, RequestValidationError, HTTPException, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _answer)
    app.state.metrics = Metrics()
    app.add_middleware(BodyLimit)
    app.add_middleware(Versioning, _answer)
    app.add_middleware(Observer, app.state.metrics)
    add_probes(app, database, app.state.metrics)
    add_docs(app)
    return app


async def _answer(_: Request, error: Exception) -> Response:
    problem = _problem(error)
    headers: Mapping[str, str] | None = getattr(error, "headers", problem.headers)
    return Response(json.dumps(problem.model_dump()), problem.status, headers, MEDIA_TYPE)


def _problem(error: Exception) -> Problem:
    if isinstance(error, TielineError):
        return Problem.from_error(error)
    if isinstance(error, RequestValidationError):
        if isinstance(error.body, bytes):
            cause = "send JSON, with the header Content-Type: application/json"
            return Problem.from_error(InputError.at("body", cause))
        return Problem.from_error(invalid(error.errors()))
    if isinstance(error, ClientDisconnect):
        return Problem.of(400, "bad-request", "the connection closed before the body had ended")
    if isinstance(error, HTTPException):
        if isinstance(error.__cause__, TielineError):  # Raised while FastAPI read the body.
            return Problem.from_error(error.__cause__)
        code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "-")
        return Problem.of(error.status_code, code, error.detail)
    return Problem.from_error(ServiceError("the service failed; its log has the details"))
