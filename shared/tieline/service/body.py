"""Refuse a body that is too long: unread if its length is declared, or else at the limit."""

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tieline.errors import TooLargeError
from tieline.limits import MAX_BODY_BYTES, MIB


def admit_body(request: Request, limit_bytes: int) -> None:
    """Give this request another limit than the usual one. Call it before reading the body."""
    request.state.body_limit = limit_bytes


class BodyLimit:
    """It acts when a route first reads, so a caller without a token hears of that instead."""

    def __init__(self, inner: ASGIApp) -> None:
        self._inner = inner

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._inner(scope, receive, send)
        request, received = Request(scope), 0
        length = request.headers.get("content-length", "")
        declared = int(length) if length.isdecimal() else 0

        async def within_limit() -> Message:
            nonlocal received
            limit = getattr(request.state, "body_limit", MAX_BODY_BYTES)
            if declared <= limit:
                message = await receive()
                received += len(message.get("body", b""))
                if received <= limit:
                    return message
            raise TooLargeError(f"the body is longer than this route's limit of {limit // MIB} MiB")

        await self._inner(scope, within_limit, send)
