"""The regional model (3)-(12) as an LP, with a branch's row added only once it is overloaded."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.lp import LinearProgram
from tieline.tolerances import OVERLOAD_MW
from tieline_agent.model.costs import Curves
from tieline_agent.model.system import System

RAMPS_AT_ONCE = 4000
"""Each ramp row entangles two periods. Beyond this many, it is quicker to add only broken ones."""


class DispatchProblem:
    """The dispatch of some periods that minimises the sum of their z."""

    def __init__(self, system: System, periods: Ints, watched: Flags | None = None) -> None:
        self.system, self.periods, self.lp = system, periods, LinearProgram()
        self.state = self.lp.add_columns(0.0, system.low[periods], system.high[periods])
        """Period × state: the LP's columns."""
        equations = sparse.kron(sparse.eye_array(len(periods)), system.equations)
        targets = system.targets[periods]
        self._equations = self.lp.add_rows(equations, targets, targets)
        self._row = np.full(system.base_flow_mw[periods].shape, -1, dtype=np.int32)
        self.set_curves(system.z_curves)
        if watched is not None:
            self._watch(watched)

    @property
    def watched(self) -> Flags:
        """Period × branch: which branches have a row."""
        return self._row >= 0

    def set_curves(self, curves: Curves) -> None:
        """Price the state's first columns on these curves. Only kinked curves need more columns."""
        outputs, prices = self.state[:, : curves.count], curves.price
        first = np.isinf(curves.start_mw)
        self.lp.set_costs(outputs, prices[first])
        later = np.flatnonzero(~first)
        if len(later):
            kinked, which = np.unique(curves.unit[later], return_inverse=True)
            extra = prices[later] - prices[first][curves.unit[later]]
            width_mw = (curves.end_mw - curves.start_mw)[later]
            pieces = self.lp.add_columns(np.tile(extra, (len(outputs), 1)), 0, width_mw)
            rows = np.arange(outputs[:, kinked].size).reshape(len(outputs), -1)
            signs = np.repeat([1.0, -1.0], [rows.size, pieces.size])
            where = np.append(rows, rows[:, which]), np.append(outputs[:, kinked], pieces)
            kinks_mw = np.tile(curves.end_mw[first][kinked], len(outputs))
            self.lp.add_rows(sparse.csr_array((signs, where)), -np.inf, kinks_mw)

    def set_prices(self, prices: ArrayLike) -> None:
        """Add prices · (imports, angle terms) to the objective, in place of any earlier ones."""
        self.lp.set_costs(self.state[:, self.system.border], prices)

    def solve(self) -> Floats:
        """The optimal states, period × state, within the limits of every branch."""
        while True:
            states = self.lp.solve().values[self.state]
            if not self._add_broken_rows(states):
                return states

    def _add_broken_rows(self, states: Floats) -> bool:
        overloaded = self.system.loads(states, self.periods).worst_overloads(self.watched)
        if overloaded.any():
            self._watch(overloaded)
        return bool(overloaded.any())

    def _watch(self, wanted: Flags) -> None:
        slots, branches = np.nonzero(wanted)
        distinct, which = np.unique(branches, return_inverse=True)
        coefficients = self.system.flow_rows(distinct)[which]
        rows, columns = np.nonzero(abs(coefficients) > 1e-11)
        where = rows, self.state[slots[rows], columns]
        entries = sparse.csr_array(
            (coefficients[rows, columns], where), (len(slots), self.state.size)
        )
        self._row[slots, branches] = self.lp.add_rows(entries, *self._room_mw(slots, branches))

    def _room_mw(self, slots: Ints, branches: Ints) -> tuple[Floats, Floats]:
        return self.system.room_mw(self.periods[slots], branches)


class PeriodProblem(DispatchProblem):
    """One period with no ramps, which can be moved to another period and keep its basis."""

    def __init__(self, system: System, watched: Flags) -> None:
        super().__init__(system, np.zeros(1, dtype=int), watched[None])

    def move_to(self, period: int, low: Floats, high: Floats) -> None:
        """Take this period's demand, and these bounds on the state."""
        self.periods = np.array([period])
        slots, branches = np.nonzero(self.watched)
        least, most = self._room_mw(slots, branches)
        targets = self.system.targets[period]
        rows = np.concatenate([self._equations, self._row[slots, branches]])
        self.lp.set_row_bounds(
            rows, np.concatenate([targets, least]), np.concatenate([targets, most])
        )
        self.lp.set_bounds(self.state, low, high)


class HorizonProblem(DispatchProblem):
    """All periods, tied together by the true ramps (12)."""

    def __init__(self, system: System, watched: Flags | None = None) -> None:
        super().__init__(system, np.arange(len(system.low)), watched)
        self._limited = np.zeros((len(self.periods) - 1, len(system.fleet.ids)), dtype=bool)
        if len(self._limited) * len(system.fleet.ramped) <= RAMPS_AT_ONCE:
            every = np.zeros_like(self._limited)
            every[:, system.fleet.ramped] = True
            self._limit(every)

    def _add_broken_rows(self, states: Floats) -> bool:
        fleet, step_mw = self.system.fleet, np.diff(states[:, self.system.outputs], axis=0)
        excess_mw = np.maximum(step_mw - fleet.ramp_up_mw, -step_mw - fleet.ramp_down_mw)
        broken = (excess_mw > OVERLOAD_MW) & ~self._limited
        if broken.any():
            self._limit(broken)
        return super()._add_broken_rows(states) or bool(broken.any())

    def _limit(self, steps: Flags) -> None:
        fleet, (periods, units) = self.system.fleet, np.nonzero(steps)
        self._limited |= steps
        terms = [(1, self.state[periods + 1, units]), (-1, self.state[periods, units])]
        self.lp.add_sums(terms, -fleet.ramp_down_mw[units], fleet.ramp_up_mw[units])
