"""The arrays that the mathematics passes around."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]


def rounded(values: Floats, decimals: int) -> Floats:
    """Rounded, and with no negative zero: equal values are then equal as text and as bytes."""
    return values.round(decimals) + 0.0


def joined(parts: Sequence[NDArray[Any]]) -> Floats:
    """All their numbers in one vector."""
    return np.concatenate([part.ravel() for part in parts])
