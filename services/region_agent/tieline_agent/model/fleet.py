"""A region's units over a horizon, as arrays."""

from copy import copy

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.errors import Fault, InfeasibleError, InputError
from tieline.messages.grid import Forecast, Unit, labelled
from tieline_agent.model.costs import Curves

_NAMED = 10


class Fleet:
    """Limits (7) and (9) as period × unit, and ramps (12) in MW per period."""

    def __init__(self, units: list[Unit], forecast: Forecast) -> None:
        available, horizon = forecast.available_mw, forecast.horizon
        self.ids = [unit.id for unit in units]
        self._labels, self._start = list(map(labelled, units)), horizon.start
        if unknown := sorted(available.keys() - set(self.ids)):
            cause = "the network has no such unit in service"
            raise InputError(Fault(f"renewables forecast, {name}", cause) for name in unknown)
        self.renewable = np.array([name in available for name in self.ids], dtype=bool)
        self.min_mw = np.tile([unit.min_mw for unit in units], (horizon.periods, 1))
        self.max_mw = np.tile([unit.max_mw for unit in units], (horizon.periods, 1))
        for column in np.flatnonzero(self.renewable):
            self.min_mw[:, column], self.max_mw[:, column] = 0, available[self.ids[column]]
        minutes = horizon.period_minutes
        self.ramp_up_mw = self._ramps([unit.ramp_up_mw_per_min for unit in units]) * minutes
        self.ramp_down_mw = self._ramps([unit.ramp_down_mw_per_min for unit in units]) * minutes
        self.initial_mw = np.array([unit.initial_mw for unit in units], dtype=float)
        span = self.max_mw[0] - self.min_mw[0]
        self.ramped = np.flatnonzero(np.minimum(self.ramp_up_mw, self.ramp_down_mw) < span)
        """The units whose ramps can bind between periods."""
        self.curves = Curves.of(units, self.min_mw.min(axis=0), self.max_mw.max(axis=0))
        self.unpriced = [unit.id for unit in units if not unit.cost and unit.id not in available]

    def _ramps(self, per_minute: list[float | None]) -> Floats:
        rates = np.array(per_minute, dtype=float)
        return np.where(np.isnan(rates) | self.renewable, np.inf, rates)

    def window(self, periods: slice) -> "Fleet":
        part = copy(self)
        part.min_mw, part.max_mw = self.min_mw[periods], self.max_mw[periods]
        return part

    def reachable_mw(self) -> tuple[Floats, Floats]:
        """The limits, narrowed to what each unit can reach from its initial output."""
        steps = np.arange(1, len(self.min_mw) + 1)[:, None]
        low = np.fmax(self.min_mw, self.initial_mw - steps * self.ramp_down_mw)
        high = np.fmin(self.max_mw, self.initial_mw + steps * self.ramp_up_mw)
        if len(stuck := np.flatnonzero(low[0] > high[0] + 1e-9)):
            more = [f"and {len(stuck) - _NAMED} more units"] * (len(stuck) > _NAMED)
            raise InfeasibleError("\n".join([*map(self._stuck, stuck[:_NAMED]), *more]))
        return np.minimum(low, high), high

    def _stuck(self, unit: int) -> str:
        start = self.initial_mw[unit]
        nearest = np.clip(start, self.min_mw[0, unit], self.max_mw[0, unit])
        rising = nearest > start
        ramp = (self.ramp_up_mw if rising else self.ramp_down_mw)[unit]
        return (
            f"period 0 ({self._start:%Y-%m-%d %H:%M} UTC): unit {self._labels[unit]} cannot ramp "
            f"from its initial output of {start:,.2f} MW to its "
            f"{'minimum' if rising else 'maximum'} of {nearest:,.2f} MW; "
            f"at {ramp:,.2f} MW a period it misses by {abs(nearest - start) - ramp:,.2f} MW"
        )

    def curtailment_mw(
        self, output_mw: Floats, periods: slice | int | Ints = slice(None)
    ) -> Floats:
        """The total curtailment for each row of outputs."""
        spilled: Floats = (self.max_mw[periods] - output_mw)[..., self.renewable].sum(axis=-1)
        return spilled
