"""A region's units over a horizon, as arrays."""

from copy import copy

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.errors import Fault, InputError
from tieline.messages.grid import Forecast, Unit
from tieline_agent.model.costs import Curves


class Fleet:
    """Which units are renewable, their least and most output as period × unit, and their costs."""

    def __init__(self, units: list[Unit], forecast: Forecast) -> None:
        available, horizon = forecast.available_mw, forecast.horizon
        self.ids = [unit.id for unit in units]
        if unknown := sorted(available.keys() - set(self.ids)):
            cause = "the network has no such unit in service"
            raise InputError(Fault(f"renewables forecast, {name}", cause) for name in unknown)
        self.renewable = np.array([name in available for name in self.ids], dtype=bool)
        self.min_mw = np.tile([unit.min_mw for unit in units], (horizon.periods, 1))
        self.max_mw = np.tile([unit.max_mw for unit in units], (horizon.periods, 1))
        for column in np.flatnonzero(self.renewable):
            self.min_mw[:, column], self.max_mw[:, column] = 0, available[self.ids[column]]
        self.curves = Curves.of(units, self.min_mw.min(axis=0), self.max_mw.max(axis=0))
        self.unpriced = [unit.id for unit in units if not unit.cost and unit.id not in available]

    def require_costs(self) -> None:
        if self.unpriced:
            names = ", ".join(self.unpriced[:20]) + (", ..." if len(self.unpriced) > 20 else "")
            cause = "the cost objective needs a convex cost curve for each of these"
            raise InputError.at(f"network, units {names}", cause)

    def window(self, periods: slice) -> "Fleet":
        part = copy(self)
        part.min_mw, part.max_mw = self.min_mw[periods], self.max_mw[periods]
        return part

    def curtailment_mw(
        self, output_mw: Floats, periods: slice | int | Ints = slice(None)
    ) -> Floats:
        """The total curtailment for each row of outputs."""
        spilled: Floats = (self.max_mw[periods] - output_mw)[..., self.renewable].sum(axis=-1)
        return spilled
