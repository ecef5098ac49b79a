"""Let a computation be stopped from another thread. Solvers ask between their steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

from tieline.errors import TielineError

_STOP: ContextVar[Event | None] = ContextVar("stop", default=None)


class StoppedError(TielineError):
    """Nobody waits for the result any more."""

    code = "stopped"


@contextmanager
def stopped_by(event: Event) -> Iterator[None]:
    """What is computed inside, in tasks and threads started from here too, ends once it is set."""
    token = _STOP.set(event)
    try:
        yield
    finally:
        _STOP.reset(token)


def stop_if_asked() -> None:
    if (event := _STOP.get()) and event.is_set():
        raise StoppedError("the computation was stopped")
