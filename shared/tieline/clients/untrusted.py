"""Take an answer from another company: bounded in size and time, and without our token."""

from collections.abc import Iterator
from contextlib import aclosing, contextmanager

import anyio
import httpx

from tieline.clients.base import checked, reaching
from tieline.errors import Fault, InputError, TielineError
from tieline.problems import ServiceError, UnreachableError

SMALL_ANSWER_BYTES = 4 * 2**20
"""For every error, and every answer but a publication."""


async def fetch(
    http: httpx.AsyncClient, request: httpx.Request, url: str, most_bytes: int
) -> httpx.Response:
    """A successful answer from the service at `url`, read in full.

    The client's read timeout bounds the whole exchange, so a trickle cannot stretch it.
    """
    request.headers["Accept-Encoding"] = "identity"
    request.extensions["timeout"] = http.timeout.as_dict()
    with anyio.move_on_after(http.timeout.read), reaching(url):
        async with aclosing(
            await http.send(request, stream=True, follow_redirects=False)
        ) as answer:
            if answer.is_redirect:
                raise ServiceError(f"{url} answered with a redirect, which is never followed")
            body = await _body(answer, url, most_bytes if answer.is_success else SMALL_ANSWER_BYTES)
        return checked(httpx.Response(answer.status_code, content=body, request=request))
    raise UnreachableError(f"{url} did not answer in time")


async def _body(answer: httpx.Response, url: str, most_bytes: int) -> bytes:
    # A few compressed kilobytes can unpack to gigabytes in one step, so none is ever unpacked.
    if answer.headers.get("Content-Encoding", "identity").lower() != "identity":
        raise ServiceError(f"{url} sent a compressed answer, which was not asked for")
    too_large = ServiceError(f"{url} sent an answer of more than {most_bytes:,} bytes")
    declared = answer.headers.get("Content-Length", "")
    if declared.isdecimal() and int(declared) > most_bytes:
        raise too_large
    body = bytearray()
    async for chunk in answer.aiter_bytes():
        body += chunk
        if len(body) > most_bytes:
            raise too_large
    return bytes(body)


@contextmanager
def hiding(token: str | None) -> Iterator[None]:
    """An agent, or a proxy before it, may quote the request, and errors are stored and logged."""

    def hide(text: str) -> str:
        return text.replace(token, "[token]") if token else text

    try:
        yield
    except TielineError as error:
        if hide(str(error)) == str(error):
            raise
        if isinstance(error, InputError):
            raise InputError(
                Fault(hide(one.place), hide(one.cause)) for one in error.faults
            ) from None
        error.args = (hide(str(error)),)
        raise error from None
