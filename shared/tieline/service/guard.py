"""Check every request's token before its body is read, and state the roles in OpenAPI."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

from fastapi import FastAPI, Request
from fastapi.dependencies.models import Dependant
from fastapi.routing import RouteContext, iter_route_contexts
from starlette.middleware import Middleware
from starlette.routing import Match
from starlette.types import ASGIApp, Receive, Scope, Send

from tieline.errors import TielineError, UnauthorisedError
from tieline.messages.access import Identity, Role
from tieline.service.access import Allowed, Caller, allow
from tieline.tokens import hash_of

PUBLIC_PATHS = ("/healthz", "/readyz", "/openapi.json")

Identify = Callable[[str], Caller | None]
"""From a token's hash to its holder."""


def guard(
    app: FastAPI, identify: Identify, roles: tuple[Role, ...], monitors: tuple[Role, ...]
) -> None:
    """Close the application to all but its `roles`. `monitors` may read /metrics."""

    @app.get("/v1/me", tags=["service"])
    async def who_am_i(caller: Annotated[Caller, allow(*roles)]) -> Identity:
        """The name and role of the token that was presented."""
        return Identity(name=caller.name, role=caller.role, region=caller.region)

    def rule(route: RouteContext) -> Allowed:
        marks = list(_marks(getattr(route, "dependant", None)))
        if route.path == "/metrics":
            marks.append(Allowed(monitors))
        if lists := [mark.roles for mark in marks if mark.roles is not None]:
            return Allowed(tuple(role for role in roles if all(role in one for one in lists)))
        return Allowed(None if marks or route.path in PUBLIC_PATHS else ())

    # Innermost, so that refusals are logged and counted like any other answer.
    app.user_middleware.append(Middleware(_Guard, app, rule, identify))
    _describe(app, rule)


class _Guard:
    def __init__(
        self,
        inner: ASGIApp,
        app: FastAPI,
        rule: Callable[[RouteContext], Allowed],
        identify: Identify,
    ) -> None:
        self._inner, self._identify = inner, identify
        self._rules = [(route, rule(route)) for route in iter_route_contexts(app.routes)]
        self._answer: Any = app.exception_handlers[TielineError]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        handle = self._inner
        if scope["type"] == "http":
            request = Request(scope)
            try:
                self._admit(request)
            except TielineError as error:
                handle = await self._answer(request, error)
        await handle(scope, receive, send)

    def _admit(self, request: Request) -> None:
        for route, allowed in self._rules:
            if route.matches(request.scope)[0] is Match.FULL:
                if allowed.roles is not None:
                    request.scope["route"] = route.original_route
                    request.state.caller = self._caller(request)
                    allowed.require(request.state.caller)
                return

    def _caller(self, request: Request) -> Caller:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise UnauthorisedError("send a token, in the header Authorization: Bearer TOKEN")
        if caller := self._identify(hash_of(token.strip())):
            return caller
        raise UnauthorisedError("the token is not one that this service accepts")


def _marks(dependant: Dependant | None) -> Iterator[Allowed]:
    for one in dependant.dependencies if dependant else ():
        if isinstance(one.call, Allowed):
            yield one.call
        yield from _marks(one)


def _describe(app: FastAPI, rule: Callable[[RouteContext], Allowed]) -> None:
    plain = app.openapi

    def openapi() -> dict[str, Any]:
        document = plain()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for route in iter_route_contexts(app.routes):
            roles = rule(route).roles
            for method, operation in document["paths"].get(route.path_format, {}).items():
                if method.upper() in (route.methods or ()):
                    operation["security"] = [] if roles is None else [{"token": []}]
                    if roles is not None:
                        operation["x-roles"] = list(roles)
        return document

    app.openapi = openapi  # type: ignore[method-assign]
