"""The arrays that the mathematics passes around."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Key = TypeVar("Key", bound=Hashable)


def rounded(values: Floats, decimals: int) -> Floats:
    """Rounded, and with no negative zero: equal values are then equal as text and as bytes."""
    return values.round(decimals) + 0.0


def joined(parts: Sequence[NDArray[Any]]) -> Floats:
    """All their numbers in one vector."""
    return np.concatenate([part.ravel() for part in parts])


def distinct(keys: Iterable[Key]) -> tuple[list[Key], Ints]:
    """The different keys in the order in which they first come, and each key's place among them."""
    places: dict[Key, int] = {}
    which = [places.setdefault(key, len(places)) for key in keys]
    return list(places), np.array(which, dtype=int)
