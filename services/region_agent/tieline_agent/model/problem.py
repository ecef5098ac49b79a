"""The regional model (3)-(12) as an LP, with a branch's row added only once it is overloaded."""

from typing import Literal

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.lp import LinearProgram
from tieline.tolerances import OVERLOAD_MW
from tieline_agent.model.system import System

ROWS_AT_ONCE = 12
"""The worst overloads of a period are relieved first: the rest mostly go away with them."""


class DispatchProblem:
    """The dispatch of some periods. It has no objective until the caller sets costs."""

    def __init__(self, system: System, periods: Ints, watched: Flags | None = None) -> None:
        self.system, self.periods, self.lp = system, periods, LinearProgram()
        self.state = self.lp.add_columns(0.0, system.low[periods], system.high[periods])
        """Period × state: the LP's columns."""
        equations = sparse.kron(sparse.eye_array(len(periods)), system.equations)
        targets = system.targets[periods]
        self._equations = self.lp.add_rows(equations, targets, targets)
        self._row = np.full(system.base_flow_mw[periods].shape, -1, dtype=np.int32)
        if watched is not None:
            self._watch(watched)

    @property
    def watched(self) -> Flags:
        """Period × branch: which branches have a row."""
        return self._row >= 0

    def solve(self, simplex: Literal["dual", "primal"] = "dual") -> Floats:
        """The optimal states, period × state, within the limits of every branch."""
        grid = self.system.region.grid
        while True:
            self.solution = self.lp.solve(simplex)
            states = self.solution.values[self.state]
            flows = self.system.flows_mw(states, self.periods)
            excess = np.maximum(flows - grid.max_flow_mw, grid.min_flow_mw - flows)
            excess[self.watched] = 0
            if excess.max(initial=0) <= OVERLOAD_MW:
                return states
            share = excess / np.clip(grid.max_flow_mw - grid.min_flow_mw, 1, 1e9)
            worst = np.sort(share, axis=1)[:, -ROWS_AT_ONCE:][:, :1]
            self._watch((excess > OVERLOAD_MW) & (share >= worst) | self._worst(excess))
            simplex = "dual"

    @staticmethod
    def _worst(excess: Floats) -> Flags:
        flags: Flags = excess == excess.max()
        return flags

    def _watch(self, wanted: Flags) -> None:
        slots, branches = np.nonzero(wanted)
        distinct, which = np.unique(branches, return_inverse=True)
        coefficients = self.system.flow_rows(distinct)[which]
        rows, columns = np.nonzero(abs(coefficients) > 1e-11)
        where = rows, self.state[slots[rows], columns]
        entries = sparse.csr_array((coefficients[rows, columns], where), (len(slots), self.state.size))
        self._row[slots, branches] = self.lp.add_rows(entries, *self._room_mw(slots, branches))

    def _room_mw(self, slots: Ints, branches: Ints) -> tuple[Floats, Floats]:
        grid, base = self.system.region.grid, self.system.base_flow_mw[self.periods[slots], branches]
        return grid.min_flow_mw[branches] - base, grid.max_flow_mw[branches] - base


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
        self.lp.set_row_bounds(rows, np.concatenate([targets, least]), np.concatenate([targets, most]))
        self.lp.set_bounds(self.state, low, high)


class HorizonProblem(DispatchProblem):
    """All periods, tied together by the true ramps (12)."""

    def __init__(self, system: System, watched: Flags | None = None) -> None:
        super().__init__(system, np.arange(system.region.horizon.periods), watched)
        self._add_ramps()

    def _add_ramps(self) -> None:
        import os
        fleet = self.system.region.fleet
        output = self.state[:, fleet.ramped]
        span = (fleet.max_mw - fleet.min_mw)[0, fleet.ramped]
        up = np.minimum(fleet.ramp_up_mw[fleet.ramped], span)
        down = np.minimum(fleet.ramp_down_mw[fleet.ramped], span)
        zero = np.zeros(output[1:].shape)
        self.rise, self.fall = self.lp.add_columns(zero, 0, up), self.lp.add_columns(zero, 0, down)
        self.lp.add_sums([(1, output[1:]), (-1, output[:-1]), (-1, self.rise), (1, self.fall)], 0, 0)
