"""Which branches matter to an LP: those that its solutions overload, or bring to a limit."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.errors import SolverError
from tieline.tolerances import BINDING_MW, OVERLOAD_MW

OVERLOADS_AT_ONCE = 16


@dataclass(frozen=True)
class Loads:
    excess_mw: Floats
    """State × branch: how far each flow is beyond its limits; negative if within them."""

    def __post_init__(self) -> None:
        if np.isnan(self.excess_mw).any():  # No comparison with it would find an overload.
            raise SolverError("a branch's flow is not a number")

    @property
    def binding(self) -> Flags:
        return self.excess_mw > -BINDING_MW

    def worst_overloads(self, ignored: Flags) -> Flags:
        """Each state's worst overloads. The lesser ones mostly go away with them."""
        overloaded: Flags = (self.excess_mw > OVERLOAD_MW) & ~ignored
        many = overloaded.sum(axis=1) > OVERLOADS_AT_ONCE
        if many.any():
            excess = np.where(overloaded[many], self.excess_mw[many], 0)
            overloaded[many] = excess >= np.sort(excess, axis=1)[:, -OVERLOADS_AT_ONCE, None]
        return overloaded
