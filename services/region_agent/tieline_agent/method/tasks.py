"""How the method hands out work that can run in parallel."""

from collections.abc import Callable, Iterable
from typing import Any

Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""Like the built-in `map`: results come in the order of the tasks. Both can be pickled."""

PERIODS_PER_TASK = 4
"""Fixed, so that the result does not depend on how many workers share the tasks."""


def windows(periods: int) -> list[slice]:
    """The periods of each task."""
    starts = range(0, periods, PERIODS_PER_TASK)
    return [slice(start, start + PERIODS_PER_TASK) for start in starts]
