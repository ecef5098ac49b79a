"""How the method hands out work that can run in parallel."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from tieline import fallback

Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""Like the built-in `map`: results come in the order of the tasks. Both can be pickled."""

PERIODS_PER_TASK = 4
"""Fixed, so that the result does not depend on how many workers share the tasks."""


def windows(periods: int, each: int = PERIODS_PER_TASK) -> list[slice]:
    """The periods of each task."""
    return [slice(start, start + each) for start in range(0, periods, each)]


class CountingMapper:
    """A mapper that counts the LPs which its tasks, in whatever process, left to a library."""

    def __init__(self, mapper: Mapper) -> None:
        self._mapper, self._fallbacks = mapper, 0

    def __call__(self, function: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
        done = list(self._mapper(partial(_counted, function), tasks))
        self._fallbacks += sum(count for _, count in done)
        return [result for result, _ in done]

    @property
    def warnings(self) -> list[str]:
        """For the operator. Empty unless our own solver has failed."""
        if not self._fallbacks:
            return []
        return [
            f"Tieline's own solver failed on {self._fallbacks:,} of the vertex search's LPs, "
            "so a library solved them. The result is as secure, but took longer."
        ]


def _counted(function: Callable[[Any], Any], task: Any) -> tuple[Any, int]:
    with fallback.counting() as tally:
        result = function(task)
    return result, tally.count
