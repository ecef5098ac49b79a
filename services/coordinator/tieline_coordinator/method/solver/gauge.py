"""Let another thread see how far a long solve has come."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class Gauge:
    lps: int = 0
    """How many have been begun."""
    share: float = 0.0
    """Of the latest: an estimate of how much is done."""


_GAUGE: ContextVar[Gauge | None] = ContextVar("gauge", default=None)


@contextmanager
def watched() -> Iterator[Gauge]:
    """It follows the LPs that are solved inside, in threads started from here too."""
    token = _GAUGE.set(gauge := Gauge())
    try:
        yield gauge
    finally:
        _GAUGE.reset(token)


def begin() -> Gauge:
    """For a solver to keep up to date."""
    gauge = _GAUGE.get() or Gauge()
    gauge.lps, gauge.share = gauge.lps + 1, 0.0
    return gauge
