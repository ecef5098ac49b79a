"""The error tree over HTTP: errors to RFC 9457 problem documents, and back."""

from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel

from tieline.errors import (
    BusyError,
    ConflictError,
    Fault,
    ForbiddenError,
    InfeasibleError,
    InputError,
    MismatchError,
    NotFoundError,
    SolverError,
    TielineError,
    TooLargeError,
    UnauthorisedError,
)

MEDIA_TYPE = "application/problem+json"

MAX_FAULTS = 100
"""A document that is wrong in every row should not get an answer longer than itself."""


class RefusedError(TielineError):
    """A region turned a request down, for a reason that only its operator may read."""

    code = "refused"


class DeclinedError(TielineError):
    """A region's operator did not approve an offer."""

    code = "declined"


class ServiceError(TielineError):
    """A service failed, or gave an answer that cannot be used."""

    code = "service-failed"


class UnreachableError(ServiceError):
    """A service did not answer."""

    code = "unreachable"


class NotReadyError(ServiceError):
    """A service is running, but its database is away."""

    code = "not-ready"


_STATUS: dict[type[TielineError], int] = {
    InputError: 422,
    UnauthorisedError: 401,
    ForbiddenError: 403,
    NotFoundError: 404,
    TooLargeError: 413,
    BusyError: 429,
    ConflictError: 409,
    MismatchError: 409,
    InfeasibleError: 409,
    RefusedError: 409,
    DeclinedError: 409,
    SolverError: 500,
    NotReadyError: 503,
    ServiceError: 500,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "5"},
    503: {"Retry-After": "5"},
}


class Problem(BaseModel):
    """An error, as RFC 9457 has it. Readers must ignore members that they do not know."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str
    faults: list[Fault] = []

    @classmethod
    def of(cls, status: int, code: str, detail: str, faults: Iterable[Fault] = ()) -> "Problem":
        title = HTTPStatus(status).phrase
        return cls(title=title, status=status, detail=detail, code=code, faults=list(faults))

    @classmethod
    def from_error(cls, error: TielineError) -> "Problem":
        status = next((status for kind, status in _STATUS.items() if isinstance(error, kind)), 500)
        faults = error.faults if isinstance(error, InputError) else ()
        return cls.of(status, error.code, str(error), faults)

    @property
    def headers(self) -> dict[str, str]:
        """Those that HTTP asks for with this status."""
        return dict(_HEADERS.get(self.status, {}))

    def to_error(self) -> TielineError:
        if self.code == InputError.code:
            return InputError(self.faults or [Fault("request", self.detail)])
        kinds = (kind for kind in _STATUS if kind.code == self.code)
        return next(kinds, ServiceError)(self.detail)


def invalid(errors: Iterable[Mapping[str, Any]], *within: str) -> InputError:
    """Pydantic's errors as faults that name the place and the cause, but not the value."""
    faults = [
        Fault(_place([*within, *error["loc"]]), error["msg"].removeprefix("Value error, "))
        for error in errors
    ]
    if len(faults) > MAX_FAULTS:
        faults[MAX_FAULTS:] = [Fault("elsewhere", f"{len(faults) - MAX_FAULTS} more faults")]
    return InputError(faults)


def _place(steps: Iterable[str | int]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)[1:]
