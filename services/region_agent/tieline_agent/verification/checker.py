"""A region's limits on a second solver, to check what it publishes.

The model is in angle form, with every branch and the true ramps. It shares no PTDF, envelope,
margin or solver with the method, and states every limit again on purpose.
These are equations (3)-(12) of the paper.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf, pi
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tieline.errors import InfeasibleError, InputError, SolverError
from tieline.fallback import import_or_tools
from tieline.messages.grid import Border, Forecast, Network, Unit
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.outages import Outage
from tieline.messages.ties import Tie
from tieline.tolerances import REDISPATCH_ANGLE_MW
from tieline_agent.model.fleet import Fleet
from tieline_agent.model.region import Region

TOLERANCE = REDISPATCH_ANGLE_MW
"""In MW, or in z's unit: the widest room that a redispatch gives a schedule."""

_SETTINGS = (
    "use_preprocessing: false use_scaling: false use_dual_simplex: true",
    "use_preprocessing: false",
    "",
)
"""The quickest first. Presolve comes last: on large grids it often ends with an imprecise point."""
_BORDER_PRICE = 10.0
"""Above z's, so that a z that is too low is not put down to the imports or angles."""


@dataclass(frozen=True)
class Miss:
    """The largest gap between a point and the nearest one that can be dispatched."""

    period: int
    quantity: str
    amount: float
    """In MW, or in z's unit. An angle counts as the flow that it would drive over its tie."""


class Checker:
    """One LP over the whole horizon, kept warm, that minimises the distance to a given point."""

    def __init__(
        self,
        network: Network,
        border: Border,
        forecast: Forecast,
        region_name: str,
        ties: Sequence[Tie],
        objective: Objective = CURTAILMENT,
        outages: Sequence[Outage] = (),
    ) -> None:
        region = Region(network, border, forecast, outages)
        self._grids, self._storage = region.grids, region.storage
        self._fleet = Fleet(network.units, region.forecast, region.outages)
        self._outages: dict[tuple[str | None, str], list[Outage]] = defaultdict(list)
        for outage in region.outages:
            self._outages[outage.kind, outage.element].append(outage)
        self._network, self._forecast, self._objective = network, region.forecast, objective
        self._name, self._ties, self._curves = region_name, list(ties), self._fleet.curves
        self._buses = [region.tie_ends[tie.id].bus for tie in ties]
        self._stiffness = np.array([abs(tie.susceptance_mw_per_rad) for tie in ties])
        self._solver = _glop()
        self._targets: list[tuple[Any, list[Any]]] = []
        self._energies: dict[str, list[Any]] = {}
        """By storage unit: the two bounds on its energy so far, and its start."""
        before: list[Any] = [unit.initial_mw for unit in network.units]
        for period, demand_mw in enumerate(region.demand_mw.tolist()):
            outputs = self._add_period(period, demand_mw)
            for unit, now, last in zip(network.units, outputs, before, strict=True):
                self._add_ramp(unit, period, now, last)
            before = outputs
        ids = [tie.id for tie in ties]
        self._quantities = [*(f"import on {i}" for i in ids), *(f"angle at {i}" for i in ids), "z"]

    def feasible(
        self, import_mw: ArrayLike, z: ArrayLike, angle_rad: ArrayLike | None = None
    ) -> bool:
        """Whether a dispatch has these imports and angles (period × tie) and at most this z."""
        return self.miss(import_mw, z, angle_rad) is None

    def miss(
        self, import_mw: ArrayLike, z: ArrayLike, angle_rad: ArrayLike | None = None
    ) -> Miss | None:
        """None for a feasible point. Raises InfeasibleError if the region has no dispatch."""
        shape = self._forecast.horizon.periods, len(self._ties)
        angles = np.zeros(shape) if angle_rad is None else np.reshape(angle_rad, shape)
        parts = np.reshape(import_mw, shape), angles * self._stiffness, np.reshape(z, (-1, 1))
        low, high = np.hstack(parts), np.hstack(parts)
        if not np.isfinite(low).all():
            raise InputError.at("point", "every import, angle and z must be a finite number")
        if angle_rad is None:
            low[:, shape[1] : -1], high[:, shape[1] : -1] = -inf, inf
        for (row, _), least, most in zip(self._targets, low.flat, high.flat, strict=True):
            row.SetBounds(least, most)
        if self._distance() <= TOLERANCE:
            return None
        gaps = [sum(one.solution_value() for one in slacks) for _, slacks in self._targets]
        period, column = divmod(int(np.argmax(gaps)), len(self._quantities))
        worst = float(np.max(gaps))
        return None if worst <= TOLERANCE else Miss(period, self._quantities[column], worst)

    def _distance(self) -> float:
        for parameters in _SETTINGS:
            self._solver.SetSolverSpecificParametersAsString(parameters)
            if (status := self._solver.Solve()) == self._solver.OPTIMAL:
                return float(self._solver.Objective().Value())
        if status == self._solver.INFEASIBLE:
            raise InfeasibleError("the region has no dispatch within its limits, at any exchange")
        raise SolverError(f"the second solver, GLOP, ended with status {status}")

    def _holding(self, kind: str, id: str, period: int) -> list[Outage]:
        """The element's outages that share an instant with the period."""
        step = self._forecast.horizon.step
        start = self._forecast.horizon.start + period * step
        return [
            one for one in self._outages[kind, id] if one.start < start + step and start < one.end
        ]

    def _cap_mw(self, kind: str, id: str, period: int) -> float:
        return min((one.max_mw or 0 for one in self._holding(kind, id, period)), default=inf)

    def _add_period(self, period: int, demand_mw: list[float]) -> list[Any]:
        network, solver = self._network, self._solver
        # In radians times the base power, which keeps the coefficients near one.
        angle = {bus.id: solver.NumVar(-inf, inf, "") for bus in network.buses}
        injected: dict[int, list[Any]] = {bus.id: [] for bus in network.buses}
        self._add_lines(period, angle, injected)
        outputs, spilled = [], []
        for unit in network.units:
            available = self._forecast.available_mw.get(unit.id)
            limits = (0, available[period]) if available else (unit.min_mw, unit.max_mw)
            if available and unit.renewable is False:
                limits = min(unit.min_mw, limits[1]), min(unit.max_mw, limits[1])
            cap_mw = self._cap_mw("unit", unit.id, period)
            least, most = (min(mw, cap_mw) if cap_mw else 0 for mw in limits)
            outputs.append(solver.NumVar(least, most, ""))
            injected[unit.bus].append(outputs[-1])
            if available and unit.renewable is not False:
                spilled.append(most - outputs[-1])
        paid = [self._add_store(period, number, injected) for number in range(len(network.storage))]
        for tie, bus in zip(self._ties, self._buses, strict=True):
            cap_mw, (gain, offset) = (
                self._cap_mw("tie", tie.id, period),
                tie.import_terms(self._name),
            )
            ends = gain * np.clip(tie.flow_limits_mw, -cap_mw, cap_mw) + (offset if cap_mw else 0)
            injected[bus].append(solver.NumVar(*sorted(ends.tolist()), ""))
            self._add_target(injected[bus][-1])
        self._add_border_angles(period, angle)
        self._add_target(
            self._add_z(period, outputs, solver.Sum(spilled), solver.Sum(paid)), price=1.0
        )
        for bus_id, mw in zip(injected, demand_mw, strict=True):
            solver.Add(solver.Sum(injected[bus_id]) == mw)  # The balance, bus by bus.
        return outputs

    def _add_store(self, period: int, number: int, injected: dict[int, list[Any]]) -> Any:
        """Its true energy lies between two bounds, which keep its limits. Returns its cost."""
        solver, horizon, store = self._solver, self._forecast.horizon, self._network.storage[number]
        cap_mw, hours = self._cap_mw("unit", store.id, period), horizon.period_hours
        charge, discharge = (
            solver.NumVar(0, min(mw, cap_mw), "") for mw in (store.charge_mw, store.discharge_mw)
        )
        injected[store.bus].append(discharge - charge)
        inflow = solver.NumVar(
            0, self._forecast.inflow_mw.get(store.id, [0] * horizon.periods)[period], ""
        )
        if not period:
            free = solver.NumVar(store.min_mwh, store.energy_mwh, "")
            self._energies[store.id] = [
                free if store.initial_mwh is None else store.initial_mwh
            ] * 3
        lower, upper, start = self._energies[store.id]
        into, out_of = store.charge_efficiency, 1 / store.discharge_efficiency
        slope = out_of if self._storage.discharging[period, number] else into
        gains = into * charge - out_of * discharge, slope * (charge - discharge)
        bounds = [solver.NumVar(store.min_mwh, inf, ""), solver.NumVar(-inf, store.energy_mwh, "")]
        for now, last, gain in zip(bounds, (lower, upper), gains, strict=True):
            solver.Add(now == (1 - store.standing_loss) ** hours * last + hours * (inflow + gain))
        if period == horizon.periods - 1:
            solver.Add(bounds[0] >= (store.final_mwh or 0))
            if store.initial_mwh is None or store.final_mwh is None:
                solver.Add(bounds[0] >= start)
        self._energies[store.id] = [*bounds, start]
        return store.cost_per_mwh * discharge

    def _add_lines(
        self, period: int, angle: dict[int, Any], injected: dict[int, list[Any]]
    ) -> None:
        solver, base, potential = self._solver, self._network.base_mva, dict[int, Any]()
        for line in self._network.branches:
            if not (cap_mw := self._cap_mw("branch", line.id, period)):
                continue
            across = angle[line.from_bus] - angle[line.to_bus] - base * line.shift_rad
            if line.is_coupler:
                solver.Add(across == 0)
                for bus in {line.from_bus, line.to_bus} - potential.keys():
                    potential[bus] = solver.NumVar(-inf, inf, "")
                flow = line.loop_weight * (potential[line.from_bus] - potential[line.to_bus])
            else:
                flow = across / (line.reactance_pu * line.tap)
            if (most := min(cap_mw, inf if line.rating_mw is None else line.rating_mw)) < inf:
                self._add_range(flow, -most, most)
            if (limits := (line.min_angle_rad, line.max_angle_rad)) != (None, None):
                low, high = (
                    s * inf if a is None else a * base for s, a in zip((-1, 1), limits, strict=True)
                )
                self._add_range(angle[line.from_bus] - angle[line.to_bus], low, high)
            injected[line.from_bus].append(-flow)
            injected[line.to_bus].append(flow)
        for link in self._network.links:
            cap_mw = self._cap_mw("branch", link.id, period)
            flow = solver.NumVar(*np.clip((link.min_mw, link.max_mw), -cap_mw, cap_mw).tolist(), "")
            injected[link.from_bus].append(-flow)
            injected[link.to_bus].append((1 - link.loss_share) * flow)

    def _add_border_angles(self, period: int, angle: dict[int, Any]) -> None:
        """−π ≤ θ ≤ π at each AC tie. No bus is a reference, so an island's angles can shift."""
        base, grid = self._network.base_mva, self._grids[period]
        islands = [
            grid.island[grid.position[bus]] if self._cap_mw("tie", tie.id, period) else tie.id
            for tie, bus in zip(self._ties, self._buses, strict=True)
        ]
        offsets = {island: self._solver.NumVar(-inf, inf, "") for island in dict.fromkeys(islands)}
        for bus, island, stiffness in zip(self._buses, islands, self._stiffness, strict=True):
            if stiffness:
                angle[bus].SetBounds(-pi * base, pi * base)
            self._add_target(float(stiffness) / base * (angle[bus] + offsets[island]))

    def _add_z(self, period: int, outputs: list[Any], spilled: Any, paid: Any) -> Any:
        """z ≥ the curtailment or, under the cost objective, z ≥ cost + price × curtailment."""
        solver, curves = self._solver, self._curves
        if self._objective.kind == "curtailment":
            available_mw = sum(mw[period] for mw in self._forecast.available_mw.values())
            lossy = any(link.loss_share for link in self._network.links)  # z then holds losses too.
            z = solver.NumVar(0, inf if lossy else available_mw, "")
            solver.Add(z >= spilled)
            return z
        widths = curves.end_mw - np.where(np.isfinite(curves.start_mw), curves.start_mw, 0)
        floors = np.where(np.isfinite(curves.start_mw), 0, -inf)
        pieces = [solver.NumVar(low, high, "") for low, high in zip(floors, widths, strict=True)]
        for unit, output in enumerate(outputs):
            solver.Add(output == solver.Sum(pieces[i] for i in np.flatnonzero(curves.unit == unit)))
        cost = solver.Sum(
            price * mw for price, mw in zip(curves.price.tolist(), pieces, strict=True)
        )
        nothing = np.zeros(len(outputs))  # A unit that is out does not cost what its curve says.
        fixed = curves.fixed + float(self._fleet.cost(nothing, period) - curves.cost(nothing))
        z = solver.NumVar(-inf, inf, "")
        solver.Add(z >= cost + paid + fixed + self._objective.curtailment_price_per_mwh * spilled)
        return z

    def _add_ramp(self, unit: Unit, period: int, now: Any, last: Any) -> None:
        """−down ≤ now − last ≤ up, each ramp being its rate times the period's length."""
        rates = unit.ramp_down_mw_per_min, unit.ramp_up_mw_per_min
        is_renewable = unit.id in self._forecast.available_mw and unit.renewable is not False
        if last is None or rates == (None, None) or is_renewable:
            return
        if self._holding("unit", unit.id, period - 1) != self._holding("unit", unit.id, period):
            return
        cap_mw = self._cap_mw("unit", unit.id, period)
        if not period and (not cap_mw or last > cap_mw):  # The initial output precedes the outage.
            return
        down, up = (inf if r is None else r * self._forecast.horizon.period_minutes for r in rates)
        self._add_range(now - last, -down, up)

    def _add_range(self, expression: Any, low: float, high: float) -> None:
        row = self._solver.Add(expression == 0)
        row.SetBounds(row.lb() + low, row.ub() + high)

    def _add_target(self, expression: Any, price: float = _BORDER_PRICE) -> None:
        """A row that `miss` pins to a point's coordinate, with a priced slack either way."""
        over, under = (self._solver.NumVar(0, inf, "") for _ in range(2))
        for slack in (over, under):
            self._solver.Objective().SetCoefficient(slack, price)
        self._targets.append((self._solver.Add(expression + over - under == 0), [over, under]))


def _glop() -> Any:
    try:
        pywraplp = import_or_tools("linear_solver.pywraplp")
    except ImportError as error:
        cause = f"OR-Tools cannot be loaded ({error}); upgrade both ortools and highspy"
        raise InputError.at("verify", cause) from None
    return pywraplp.Solver.CreateSolver("GLOP")
