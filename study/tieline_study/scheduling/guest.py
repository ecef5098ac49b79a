"""Compute in a user's own process, and leave it as it was found."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import threadpool_limits

from tieline.problems import ServiceError

LOGGERS = ("tieline", "tieline_agent", "tieline_coordinator", "httpx", "pypsa")
"""PyPSA makes the root logger print at the level info, so these would fill a notebook."""


class _Changes:
    """What is changed for the whole process, for as long as any of its threads is a guest."""

    def __init__(self) -> None:
        self._lock, self._guests, self._undo = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._guests:
                # As in the command, so that both give the same digits.
                self._undo.enter_context(threadpool_limits(1))
                for logger in map(logging.getLogger, LOGGERS):
                    self._undo.callback(setattr, logger, "propagate", logger.propagate)
                    logger.propagate = False
            self._guests += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._guests -= 1
            if not self._guests:
                self._undo.close()


_CHANGES = _Changes()


class _Tracebacks(logging.Handler):
    """Keeps what a service logs about an unexpected failure, as there is no log to look at."""

    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info:
            self.texts.append(self.format(record))


@contextmanager
def as_guest() -> Iterator[None]:
    """Inside, linear algebra uses one thread and nothing is logged to the user's screen."""
    tracebacks = _Tracebacks()
    with ExitStack() as stack:
        for logger in map(logging.getLogger, LOGGERS):
            logger.addHandler(tracebacks)
            stack.callback(logger.removeHandler, tracebacks)
        stack.enter_context(_CHANGES)
        try:
            yield
        except ServiceError as error:
            for text in tracebacks.texts:
                error.add_note(text)
            raise
