"""What the clients share, and the one place where httpx's errors are translated."""

import ssl
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from tieline.errors import InputError, TielineError
from tieline.messages.access import REVEAL, Identity
from tieline.messages.page import Item, Page
from tieline.problems import Problem, ServiceError, UnreachableError, invalid
from tieline.tls import HUNG_UP, Certificate, advice_on, client_context
from tieline.tokens import require_token
from tieline.versions import HEADER, VERSION

Answer = TypeVar("Answer", bound=BaseModel)

JSON_HEADERS = {"Content-Type": "application/json"}
VERSION_HEADERS = {HEADER: str(VERSION)}
CONNECT_TIMEOUT_S = 10.0

KEEP_ALIVE_S = 2.0
"""Well below the server's five seconds, so that no request races the closing of its connection."""


def http_options(urls: Iterable[str], timeout_s: float, trust_env: bool = False) -> dict[str, Any]:
    """Options for an httpx client. Certificates are slow to load, so only https loads them."""
    secure = trust_env or any(url.lower().startswith("https:") for url in urls)
    return {
        "verify": secure or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
        "timeout": httpx.Timeout(timeout_s, connect=min(timeout_s, CONNECT_TIMEOUT_S)),
        "limits": httpx.Limits(max_connections=None, keepalive_expiry=KEEP_ALIVE_S),
        "follow_redirects": False,
        "trust_env": trust_env,
    }


def bearer(token: str | None) -> dict[str, str]:
    """The header that presents a token. httpx would quote a malformed one in its error."""
    if token is None:
        return {}
    try:
        return {"Authorization": f"Bearer {require_token(token.strip())}"}
    except ValueError as error:
        raise InputError.at("token", str(error)) from None


def segment(text: str) -> str:
    """Text as one segment of a path, even if it holds slashes or is all dots."""
    if not text:
        raise InputError.at("id", "it is empty")
    return quote(text, safe="").replace(".", "%2E")


def times(**given: datetime | None) -> dict[str, str]:
    """Those that are given, as parameters of a query."""
    return {name: time.isoformat() for name, time in given.items() if time}


@contextmanager
def reaching(url: str) -> Iterator[None]:
    """Translate the failures of a request to `url`."""
    try:
        yield
    except httpx.TimeoutException as error:
        raise UnreachableError(f"{url} did not answer in time") from error
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        # httpx does not wrap a TLS alert that comes after the handshake, which is an OSError.
        cause = str(error) or type(error).__name__
        if advice := _advice(url, error):
            cause += f"; {advice}"
        raise UnreachableError(f"cannot reach {url}: {cause}") from error


def _advice(url: str, error: Exception) -> str | None:
    if not url.lower().startswith("https:"):
        return None
    hung_up = isinstance(error, httpx.ReadError | httpx.WriteError | httpx.RemoteProtocolError)
    return advice_on(str(error)) or (HUNG_UP if hung_up else None)


def checked(response: httpx.Response) -> httpx.Response:
    """The response if it is a success; otherwise raise the error that it carries."""
    if response.is_success:
        return response
    try:
        problem = Problem.model_validate_json(response.content)
    except ValidationError:
        raise ServiceError(f"{response.url} answered with status {response.status_code}") from None
    raise problem.to_error()


def parsed(
    response: httpx.Response, kind: type[Answer], unknown: Literal["ignore", "forbid"] = "ignore"
) -> Answer:
    """`unknown` says what to do with fields that this version does not have."""
    try:
        return kind.model_validate_json(response.content, extra=unknown)
    except ValidationError as error:
        fault = invalid(error.errors(include_input=False), "answer").faults[0]
        raise ServiceError(f"{response.url} sent no valid {kind.__name__} ({fault})") from None


class Client:
    """A connection to one service. Proxy variables count only with `trust_env`.

    `ca` is a PEM file of the only authorities to trust. `cert` is the client's own certificate:
    one PEM file with its key, or a pair of files. A `transport` takes the place of the network.
    """

    def __init__(
        self,
        url: str,
        *,
        token: str | None = None,
        ca: str | Path | None = None,
        cert: Certificate | None = None,
        timeout_s: float = 300.0,
        trust_env: bool = False,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self.url = url.rstrip("/")
        options = http_options([url], timeout_s, trust_env)
        if ca or cert:
            options["verify"] = client_context(ca, cert)
        self._http = httpx.Client(
            headers=VERSION_HEADERS | bearer(token), transport=transport, **options
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def healthy(self) -> bool:
        """Whether the service is up and answering."""
        try:
            self._request("GET", "/healthz", timeout=CONNECT_TIMEOUT_S)
        except TielineError:
            return False
        return True

    def me(self) -> Identity:
        """Who the service takes the token's holder to be."""
        return self._get("/v1/me", Identity)

    def _request(self, method: str, path: str, **options: Any) -> httpx.Response:
        with reaching(self.url):
            return checked(self._http.request(method, self.url + path, **options))

    def _send(self, method: str, path: str, body: BaseModel) -> httpx.Response:
        content = body.model_dump_json(context=REVEAL)
        return self._request(method, path, content=content, headers=JSON_HEADERS)

    def _get(self, path: str, kind: type[Answer]) -> Answer:
        return parsed(self._request("GET", path), kind)

    def _list(self, path: str, kind: type[Page[Item]], limit: int, offset: int) -> list[Item]:
        response = self._request("GET", path, params={"limit": limit, "offset": offset})
        return parsed(response, kind).items
