"""Let a computation be stopped from another thread. Solvers ask between their steps."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event
from typing import Protocol

from tieline.errors import TielineError


class Signal(Protocol):
    def is_set(self) -> bool: ...


_SIGNALS: ContextVar[tuple[Signal, ...]] = ContextVar("stop", default=())


class StoppedError(TielineError):
    """Nobody waits for the result any more."""

    code = "stopped"


@contextmanager
def stopped_by(signal: Signal) -> Iterator[None]:
    """What is computed inside, in tasks and threads started from here too, ends once it is set."""
    token = _SIGNALS.set((*_SIGNALS.get(), signal))
    try:
        yield
    finally:
        _SIGNALS.reset(token)


@contextmanager
def stopped_on_leaving() -> Iterator[Event]:
    """A thread cannot be cancelled. One that was started inside stops when the block is left."""
    event = Event()
    try:
        with stopped_by(event):
            yield event
    finally:
        event.set()


def is_asked_to_stop() -> bool:
    return any(signal.is_set() for signal in _SIGNALS.get())


def stop_if_asked() -> None:
    if is_asked_to_stop():
        raise StoppedError("the computation was stopped")
