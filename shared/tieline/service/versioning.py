"""Answer every caller in the version of the API that it knows: see `tieline.versions`."""

from collections.abc import Awaitable, Callable
from typing import Any

from anyio.to_thread import run_sync
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tieline.errors import InputError
from tieline.versions import FIRST_VERSION, HEADER, VERSION, as_of, has_later_parts

DESCRIPTION = (
    f"This is version {VERSION} of the API. Send the header `{HEADER}: {VERSION}` to get the "
    "fields that are marked `x-since`; without it, answers have the shapes of version 1."
)


def version_of(request: Request) -> int:
    """The newest version that both the caller and this service know."""
    text = request.headers.get(HEADER, str(FIRST_VERSION))
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and int(text) >= FIRST_VERSION):
        raise InputError.at(f"header {HEADER}", f"give a whole number, such as {VERSION}")
    return min(int(text), VERSION)


class Versioning:
    """Routes write today's shapes. What a route's `response_model` has gained is taken out here."""

    def __init__(
        self, inner: ASGIApp, refuse: Callable[[Request, Exception], Awaitable[ASGIApp]]
    ) -> None:
        self._inner, self._refuse = inner, refuse

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._inner(scope, receive, send)
        handle, request = self._inner, Request(scope)
        try:
            version = version_of(request)
        except InputError as error:
            handle, version = await self._refuse(request, error), VERSION
        await handle(scope, receive, _Answer(scope, send, version).send)


class _Answer:
    """Passes an answer on, or holds it back until it is whole if its shape may have to change."""

    def __init__(self, scope: Scope, send: Send, version: int) -> None:
        self._scope, self._send, self._version = scope, send, version
        self._start: Message | None = None
        self._body = b""

    @property
    def _kind(self) -> Any:
        return getattr(self._scope.get("route"), "response_model", None)

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers[HEADER] = str(VERSION)
            headers.add_vary_header(HEADER)
            is_json = headers.get("Content-Type") == "application/json"
            if is_json and has_later_parts(self._kind, self._version):
                self._start = message
                return
        if self._start is None:
            return await self._send(message)
        self._body += message.get("body", b"")
        if not message.get("more_body"):
            body = await run_sync(as_of, self._version, self._kind, self._body)
            MutableHeaders(scope=self._start)["Content-Length"] = str(len(body))
            await self._send(self._start)
            await self._send({"type": "http.response.body", "body": body})
