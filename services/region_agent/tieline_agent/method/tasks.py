"""How the method hands out work that can run in parallel."""

from collections.abc import Callable, Iterable
from typing import Any

Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
"""Like the built-in `map`: results come in the order of the tasks. Both can be pickled."""
