"""A region's units over a horizon, as arrays."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.errors import Fault, InputError
from tieline.messages.grid import Forecast, Unit
from tieline.messages.outages import Outage
from tieline.outages import limits_mw, of_kind
from tieline_agent.model.costs import Curves


def renewable_mw(units: Sequence[Unit], forecast: Forecast) -> dict[str, list[float]]:
    """By unit: what each renewable one has available. The forecast must go by id."""
    firm = {unit.id for unit in units if unit.renewable is False}
    given = {id: mw for id, mw in forecast.available_mw.items() if id not in firm}
    unforecast = (unit for unit in units if unit.renewable and unit.id not in given)
    return given | {
        unit.id: [max(unit.max_mw, 0)] * forecast.horizon.periods for unit in unforecast
    }


def with_all_renewables(units: Sequence[Unit], forecast: Forecast) -> Forecast:
    """With a series for each unit that is renewable even without one."""
    available_mw = forecast.available_mw | renewable_mw(units, forecast)
    return forecast.model_copy(update={"available_mw": available_mw})


class Fleet:
    """Which units are renewable, their least and most output as period × unit, and their costs."""

    def __init__(
        self, units: list[Unit], forecast: Forecast, outages: Sequence[Outage] = ()
    ) -> None:
        available, horizon = renewable_mw(units, forecast), forecast.horizon
        self.ids = [unit.id for unit in units]
        if unknown := sorted(available.keys() - set(self.ids)):
            cause = "the network has no such unit in service"
            raise InputError(Fault(f"renewables forecast, {name}", cause) for name in unknown)
        self.renewable = np.array([name in available for name in self.ids], dtype=bool)
        self.min_mw = np.tile([unit.min_mw for unit in units], (horizon.periods, 1))
        self.max_mw = np.tile([unit.max_mw for unit in units], (horizon.periods, 1))
        for column in np.flatnonzero(self.renewable):
            self.min_mw[:, column], self.max_mw[:, column] = 0, available[self.ids[column]]
        for id in forecast.available_mw.keys() - available.keys():
            for mw in (self.min_mw, self.max_mw):
                capped = np.s_[:, self.ids.index(id)]
                mw[capped] = np.minimum(mw[capped], forecast.available_mw[id])
        limit_mw = limits_mw(of_kind(outages, "unit"), self.ids, horizon)
        out, most_mw = limit_mw == 0, self.max_mw.max(axis=0)
        least_mw = np.minimum(self.min_mw, np.where(out, np.inf, limit_mw)).min(axis=0)
        self.min_mw, self.max_mw = (
            np.where(out, 0.0, np.minimum(mw, limit_mw)) for mw in (self.min_mw, self.max_mw)
        )
        self.curves = Curves.of(units, least_mw, most_mw)
        self._unspent = np.zeros(horizon.periods)
        """What the curves charge at zero output for units that are out, and so cost nothing."""
        for unit in np.flatnonzero(out.any(axis=0)):
            own = Curves.of([units[unit]], least_mw[[unit]], most_mw[[unit]])
            self._unspent[out[:, unit]] += own.cost(np.zeros(1))
        movable = [unit for unit in units if unit.min_mw < unit.max_mw and unit.id not in available]
        self.unpriced = [unit.id for unit in movable if not unit.cost]

    def require_costs(self) -> None:
        if self.unpriced:
            names = ", ".join(self.unpriced[:20]) + (", ..." if len(self.unpriced) > 20 else "")
            cause = "the cost objective needs a convex cost curve for each of these"
            raise InputError.at(f"network, units {names}", cause)

    def window(self, periods: slice) -> "Fleet":
        part = copy(self)
        part.min_mw, part.max_mw = self.min_mw[periods], self.max_mw[periods]
        part._unspent = self._unspent[periods]
        return part

    def cost(self, output_mw: Floats, periods: slice | int | Ints = slice(None)) -> Floats:
        """Of generation, per hour, for each row of outputs."""
        return self.curves.cost(output_mw) - self._unspent[periods]

    def curtailment_mw(
        self, output_mw: Floats, periods: slice | int | Ints = slice(None)
    ) -> Floats:
        """The total curtailment for each row of outputs."""
        spilled: Floats = (self.max_mw[periods] - output_mw)[..., self.renewable].sum(axis=-1)
        return spilled
