"""A region's storage units over a horizon, as arrays.

With c charging and d discharging, an LP could do both at once, burn wind as losses, and call it
saved. So the true energy is bounded from both sides. Each bound is a running sum:

    lower(t) = k × lower(t − 1) + h × (inflow − spill + η_charge × c − d / η_discharge) ≥ least
    upper(t) = k × upper(t − 1) + h × (inflow − spill + slope(t) × (c − d))             ≤ most

The net output d − c can then be carried out by doing only one of the two. The slope is η_charge,
which is exact while charging, or 1 / η_discharge in the periods that are taken for `discharging`.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline.messages.grid import Forecast, PolynomialCost, Store, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.outages import limits_mw, of_kind
from tieline.tolerances import OVERLOAD_MW
from tieline_agent.model import carryover
from tieline_agent.model.surroundings import Surroundings

FORGOTTEN = 1e-3
"""A cyclic unit that keeps less of its start than this starts at its least."""


class Storage:
    """Tables are period × unit. Each unit has columns among the outputs, after the other units':
    its discharge, its charge as a negative output, any spill, and any free start."""

    def __init__(
        self,
        stores: Sequence[Store],
        first_column: int,
        forecast: Forecast,
        outages: Sequence[Outage],
        around: Surroundings,
        residual_mw: Floats,
    ) -> None:
        """`residual_mw` is by period: the demand that renewables cannot cover."""
        horizon, energies = forecast.horizon, around.energies
        self.stores, self.ids, self.hours = (
            list(stores),
            [one.id for one in stores],
            horizon.period_hours,
        )
        self.last = horizon.periods - around.ahead - 1
        """The period at whose end the final level holds."""
        self.into, self.out_of = self._of("charge_efficiency"), 1 / self._of("discharge_efficiency")
        """By unit: the MWh that it gains for one charged, and loses for one discharged."""
        self.kept: Floats = (1 - self._of("standing_loss")) ** self.hours
        limit_mw = limits_mw(of_kind(outages, "unit"), self.ids, horizon)
        self.discharge_mw, self.charge_mw = (
            np.minimum(self._of(field), limit_mw) for field in ("discharge_mw", "charge_mw")
        )
        inflows = [forecast.inflow_mw.get(one, [0.0] * horizon.periods) for one in self.ids]
        self.inflow_mw: Floats = np.reshape(inflows, (-1, horizon.periods)).T
        self._set_levels(around, horizon.part(0, self.last + 1).end)
        count, first = len(self.ids), first_column
        self.fed: Ints = np.flatnonzero([one in forecast.inflow_mw for one in self.ids])
        self.cyclic: Ints = np.flatnonzero(np.isnan(self.start_mwh))
        self.unit: Ints = np.concatenate(
            [np.arange(count), np.arange(count), self.fed, self.cyclic]
        )
        """By column."""
        edges = (first + np.cumsum([0, count, count, len(self.fed), len(self.cyclic)])).tolist()
        self.discharges, self.charges, self.spills, self.starts = map(slice, edges, edges[1:])
        self.columns = slice(first, edges[-1])
        self.discharging: Flags = self._discharging(around, horizon, residual_mw)
        if energies.discharging is not None:
            chosen = [energies.discharging[one][: horizon.periods] for one in self.ids]
            self.discharging = np.reshape(chosen, (-1, horizon.periods)).T.astype(bool)

    def __len__(self) -> int:
        return len(self.ids)

    def as_units(self) -> list[Unit]:
        """One for each column. Their true limits are `bounds_mw`."""
        costs = np.zeros(len(self.unit))
        costs[: len(self)] = self._of("cost_per_mwh")
        return [
            Unit(id=one.id, name=one.name, bus=one.bus, max_mw=1, cost=PolynomialCost(linear=cost))
            for one, cost in zip((self.stores[unit] for unit in self.unit), costs, strict=True)
        ]

    def bounds_mw(self) -> tuple[Floats, Floats]:
        """Period × column. A free start counts as an inflow in the first period."""
        starts = np.zeros((2, len(self.inflow_mw), len(self.cyclic)))
        starts[:, 0] = (
            np.array([self._of("min_mwh"), self._of("energy_mwh")])[:, self.cyclic] / self.hours
        )
        spills, none = self.inflow_mw[:, self.fed], 0 * self.charge_mw
        low = np.hstack([none, -self.charge_mw, 0 * spills, starts[0]])
        return low, np.hstack([self.discharge_mw, none, spills, starts[1]])

    def netted(self, states: Floats) -> Floats:
        """The same states, in which no unit charges and discharges at once."""
        if not self.ids:
            return states
        net_mw, states = self.output_mw(states), states.copy()
        states[..., self.discharges], states[..., self.charges] = (
            net_mw.clip(min=0),
            net_mw.clip(max=0),
        )
        return states

    def output_mw(self, states: Floats) -> Floats:
        return states[..., self.discharges] + states[..., self.charges]

    def carried_out(self, output_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """The start, and the energy and the spill in each of these first periods, by the true
        efficiencies. A store spills only the inflow that would take the room for its charging, now
        or later. A cyclic unit starts as low as it can."""
        count, most_mwh = len(output_mw), self._of("energy_mwh")
        gain_mwh = self.hours * (
            self.inflow_mw[:count] - np.maximum(self.out_of * output_mw, self.into * output_mw)
        )
        needed_mwh = least_mwh = self._of("min_mwh")
        for period in reversed(range(count)):
            needed_mwh = np.maximum(needed_mwh, self.least_mwh[period]) - gain_mwh[period]
            needed_mwh = (needed_mwh / self.kept).clip(least_mwh, most_mwh)
        room_mwh = self.most_mwh[:count].copy()
        for period in reversed(range(1, count)):
            before_mwh = room_mwh[period] - gain_mwh[period] + self.hours * self.inflow_mw[period]
            room_mwh[period - 1] = np.minimum(room_mwh[period - 1], before_mwh / self.kept)
        start_mwh = now_mwh = np.where(np.isnan(self.start_mwh), needed_mwh, self.start_mwh)
        stored_mwh, spilled_mw = np.zeros((2, *output_mw.shape))
        for period in range(count):
            now_mwh = self.kept * now_mwh + gain_mwh[period]
            over_mw = (now_mwh - room_mwh[period]) / self.hours
            spilled_mw[period] = over_mw.clip(0, self.inflow_mw[period])
            stored_mwh[period] = now_mwh = now_mwh - self.hours * spilled_mw[period]
        return start_mwh, stored_mwh, spilled_mw

    def _of(self, field: str) -> Floats:
        return np.array([getattr(one, field) for one in self.stores], dtype=float)

    def _set_levels(self, around: Surroundings, end: datetime) -> None:
        periods, energies = len(self.inflow_mw), around.energies
        starts = [carryover.start_mwh(one, energies) for one in self.stores]
        self.start_mwh: Floats = np.array(starts, dtype=float)
        """By unit. NaN where it is free."""
        self.least_mwh, self.most_mwh = (
            np.tile(self._of(one), (periods, 1)) for one in ("min_mwh", "energy_mwh")
        )
        self.joined: Flags = np.zeros(len(self), dtype=bool)
        """By unit: whether later schedules, and not its final level, set the limits at its end."""
        for unit, store in enumerate(self.stores):
            ends = carryover.end_range_mwh(store, energies)
            forgets = self.kept[unit] ** (self.last + 1) < FORGOTTEN
            if starts[unit] is None and forgets:
                self.start_mwh[unit] = store.min_mwh
            final = carryover.final_mwh(store)
            if final is None and starts[unit] is not None:
                final = carryover.cycle_mwh(store, energies, end)
            if final is None:
                final = float(np.nan_to_num(self.start_mwh[unit]))
            self.joined[unit] = ends is not None
            least, most = ends or (max(final, store.min_mwh), store.energy_mwh)
            self.least_mwh[self.last, unit], self.most_mwh[self.last, unit] = least, most

    def _discharging(self, around: Surroundings, horizon: Horizon, residual_mw: Floats) -> Flags:
        """The two bounds drift apart wherever the slope is not the true one, and they must end
        between the least and the most. So the dispatch in force decides, which keeps it feasible.
        A unit with little room at its end is taken to discharge while the residual load is high."""
        shape, days = self.inflow_mw.shape, max(1.0, horizon.span.minutes / 1440)
        drift_mwh = days * self._of("energy_mwh") * (1 - self.into / self.out_of)
        is_tight = (self.most_mwh - self.least_mwh)[self.last] < drift_mwh
        chosen = np.outer(residual_mw > np.median(residual_mw), is_tight)
        for other in (np.zeros(shape, dtype=bool), np.ones(shape, dtype=bool)):
            chosen = np.where(
                is_tight & ~self._can_end(chosen) & self._can_end(other), other, chosen
            )
        given_mwh = np.zeros(shape)
        for piece in around.energies.during:
            periods = horizon.during(piece.span)
            for unit in np.flatnonzero([one in piece.end_mwh for one in self.ids]):
                given_mwh[periods, unit] += (
                    piece.output_mw[self.ids[unit]] * piece.span.minutes / 60
                )
        flags: Flags = np.where(abs(given_mwh) > OVERLOAD_MW, given_mwh > 0, chosen)
        return flags

    def _can_end(self, discharging: Flags) -> Flags:
        """By unit: whether it can keep its limits by discharging in these periods alone, and
        charging in the others."""
        low = np.where(np.isnan(self.start_mwh), self._of("min_mwh"), self.start_mwh)
        high = np.where(np.isnan(self.start_mwh), self._of("energy_mwh"), self.start_mwh)
        possible = np.ones(len(self), dtype=bool)
        for period, now in enumerate(discharging):
            drawn_mw = now * self.out_of * self.discharge_mw[period]
            added_mw = ~now * self.into * self.charge_mw[period] + self.inflow_mw[period]
            low = np.maximum(self.kept * low - self.hours * drawn_mw, self.least_mwh[period])
            high = np.minimum(self.kept * high + self.hours * added_mw, self.most_mwh[period])
            possible &= low <= high + 1e-9
        return possible
