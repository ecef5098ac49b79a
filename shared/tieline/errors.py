"""Tieline's one error tree. Every error has a stable code and a sentence for people."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tieline.messages.security import Block


class TielineError(Exception):
    """Anything that Tieline can explain to its user."""

    code = "error"


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where it is, and why it is wrong."""

    place: str
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


@dataclass(frozen=True)
class PartFault(Fault):
    """A fault that can be put down to parts of the grid, in a form that programs can read."""

    component: str
    """Such as `unit`, `branch`, `tie` or `load`."""
    field: str
    """The value or the limit concerned, such as `rating_mw` or `ramp-up`."""
    ids: tuple[str, ...]
    region: str | None = None
    period: int | None = None
    """Counted from zero."""
    excess_mw: float | None = None
    """How far a limit is missed; zero if it is only reached."""


class InputError(TielineError):
    """An input that cannot be used, with all the faults found in it."""

    code = "bad-input"

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__("\n".join(map(str, self.faults)))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.faults,)

    @classmethod
    def at(cls, place: str, cause: str) -> "InputError":
        """An error with a single fault."""
        return cls([Fault(place, cause)])


class NotFoundError(TielineError):
    """The thing asked for does not exist."""

    code = "not-found"


class ConflictError(TielineError):
    """The request does not fit the present state of the service."""

    code = "conflict"


class MismatchError(TielineError):
    """Two parties disagree on ties or periods. The text holds only what both already know."""

    code = "mismatch"


class InfeasibleError(TielineError):
    """No dispatch meets the limits. The text may name private data: it is for the operator."""

    code = "infeasible"

    def __init__(self, *args: object, blocks: Iterable["Block"] = ()) -> None:
        super().__init__(*args)
        self.blocks = tuple(blocks)
        """The limits in conflict, where they are known."""


class SolverError(TielineError):
    """Neither solver could settle a linear programme."""

    code = "solver-failed"


class UnauthorisedError(TielineError):
    """The request has no token that the service knows."""

    code = "unauthorised"


class ForbiddenError(TielineError):
    """The caller is known, and its role may not do this."""

    code = "forbidden"


class TooLargeError(TielineError):
    """The request, or the work that it asks for, is beyond a stated limit."""

    code = "too-large"


class BusyError(TielineError):
    """The service has all the work that it takes. Nothing was done: try again later."""

    code = "busy"
