"""A region's limits on a second solver, to check what it publishes.

The model is in angle form, with every branch and the true ramps. It shares no PTDF, envelope,
margin or solver with the method, and states every limit again on purpose.
These are equations (3)-(12) of the paper.
"""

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
from tieline.messages.ties import Tie
from tieline.tolerances import REDISPATCH_ANGLE_MW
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
    ) -> None:
        region = Region(network, border, forecast)
        self._network, self._forecast, self._objective = network, region.forecast, objective
        self._name, self._ties, self._curves = region_name, list(ties), region.fleet.curves
        self._buses = [region.tie_ends[tie.id].bus for tie in ties]
        self._stiffness = np.array([abs(tie.susceptance_mw_per_rad) for tie in ties])
        self._islands = [region.grid.island[region.grid.position[bus]] for bus in self._buses]
        self._solver = _glop()
        self._targets: list[tuple[Any, list[Any]]] = []
        before: list[Any] = [unit.initial_mw for unit in network.units]
        for period, demand_mw in enumerate(region.demand_mw.tolist()):
            outputs = self._add_period(period, demand_mw)
            for unit, now, last in zip(network.units, outputs, before, strict=True):
                self._add_ramp(unit, now, last)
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

    def _add_period(self, period: int, demand_mw: list[float]) -> list[Any]:
        network, solver = self._network, self._solver
        # In radians times the base power, which keeps the coefficients near one.
        angle = {bus.id: solver.NumVar(-inf, inf, "") for bus in network.buses}
        injected: dict[int, list[Any]] = {bus.id: [] for bus in network.buses}
        self._add_lines(angle, injected)
        outputs, spilled = [], []
        for unit in network.units:
            available = self._forecast.available_mw.get(unit.id)
            limits = (0, available[period]) if available else (unit.min_mw, unit.max_mw)
            outputs.append(solver.NumVar(*limits, ""))
            injected[unit.bus].append(outputs[-1])
            if available:
                spilled.append(available[period] - outputs[-1])
        for tie, bus in zip(self._ties, self._buses, strict=True):
            injected[bus].append(solver.NumVar(*tie.import_limits_mw(self._name), ""))
            self._add_target(injected[bus][-1])
        self._add_border_angles(angle)
        self._add_target(self._add_z(period, outputs, solver.Sum(spilled)), price=1.0)
        for bus_id, mw in zip(injected, demand_mw, strict=True):
            solver.Add(solver.Sum(injected[bus_id]) == mw)  # The balance, bus by bus.
        return outputs

    def _add_lines(self, angle: dict[int, Any], injected: dict[int, list[Any]]) -> None:
        solver, base = self._solver, self._network.base_mva
        for line in self._network.branches:
            across = angle[line.from_bus] - angle[line.to_bus] - base * line.shift_rad
            flow = across / (line.reactance_pu * line.tap)
            if line.rating_mw is not None:
                self._add_range(flow, -line.rating_mw, line.rating_mw)
            if (limits := (line.min_angle_rad, line.max_angle_rad)) != (None, None):
                low, high = (
                    s * inf if a is None else a * base for s, a in zip((-1, 1), limits, strict=True)
                )
                self._add_range(angle[line.from_bus] - angle[line.to_bus], low, high)
            injected[line.from_bus].append(-flow)
            injected[line.to_bus].append(flow)
        for link in self._network.links:
            flow = solver.NumVar(link.min_mw, link.max_mw, "")
            injected[link.from_bus].append(-flow)
            injected[link.to_bus].append((1 - link.loss_share) * flow)

    def _add_border_angles(self, angle: dict[int, Any]) -> None:
        """−π ≤ θ ≤ π at each AC tie. No bus is a reference, so an island's angles can shift."""
        base = self._network.base_mva
        offsets = {island: self._solver.NumVar(-inf, inf, "") for island in set(self._islands)}
        for bus, island, stiffness in zip(self._buses, self._islands, self._stiffness, strict=True):
            if stiffness:
                angle[bus].SetBounds(-pi * base, pi * base)
            self._add_target(float(stiffness) / base * (angle[bus] + offsets[island]))

    def _add_z(self, period: int, outputs: list[Any], spilled: Any) -> Any:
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
        z = solver.NumVar(-inf, inf, "")
        solver.Add(z >= cost + curves.fixed + self._objective.curtailment_price_per_mwh * spilled)
        return z

    def _add_ramp(self, unit: Unit, now: Any, last: Any) -> None:
        """−down ≤ now − last ≤ up, each ramp being its rate times the period's length."""
        rates = unit.ramp_down_mw_per_min, unit.ramp_up_mw_per_min
        if last is None or rates == (None, None) or unit.id in self._forecast.available_mw:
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
