"""Single periods of the regional model, solved for many prices at once."""

import numpy as np
from scipy import sparse

from tieline_agent.solvers import simplex
from tieline.arrays import Flags, Floats, Ints
from tieline_agent.model.system import System

NUMBERS_PER_BATCH = 40_000
"""LPs × variables in one call of the solver: enough to hide Python, small enough for the cache."""


class PeriodBatch:
    """Solves one-period LPs that differ in period, bounds and border prices.

    They share the rows of the branches found overloaded so far, which `watched` lists.
    """

    def __init__(self, system: System, watched: Flags) -> None:
        self.system, self.watched = system, watched.copy()
        self.binding = np.zeros(system.base_flow_mw.shape, dtype=bool)
        """Period × branch: what has been at a limit in some solution."""
        self._islands, self._curves = system.grid.islands, system.z_curves
        self._control = np.append(self._curves.unit, np.r_[system.imports])
        """The LPs' variables are the pieces of the outputs and link flows, then the imports."""
        self._gather = sparse.eye_array(system.angles.start, format="csr")[self._control]
        equations = system.equations.toarray()[:, self._control]
        self._balance, self._angles = equations[: self._islands], -equations[self._islands :]

    def solve(
        self, periods: Ints, low: Floats, high: Floats, prices: Floats
    ) -> tuple[Floats, Flags]:
        """Minimise z + prices · (imports, angle terms) within bounds on the state, a row per LP.

        Returns the states, and which of them are feasible.
        """
        states, solved = np.zeros(low.shape), np.zeros(len(low), dtype=bool)
        waiting, size = np.arange(len(low)), max(8, NUMBERS_PER_BATCH // max(1, len(self._control)))
        take = size // 8  # A few go ahead to find the rows that most will need.
        while len(waiting):
            now, waiting = waiting[:take], waiting[take:]
            states[now], solved[now] = self._relaxed(periods[now], low[now], high[now], prices[now])
            now = now[solved[now]]
            loads = self.system.loads(states[now], periods[now])
            overloaded = loads.worst_overloads(self.watched)
            again = now[np.any(overloaded, axis=1)]
            rows, branches = np.nonzero(loads.binding & ~np.any(overloaded, axis=1, keepdims=True))
            self.binding[periods[now][rows], branches] = True
            self.watched |= overloaded.any(axis=0)
            waiting = np.concatenate([again, waiting])
            take = size if 2 * len(again) <= len(now) else take
        return states, solved

    def _relaxed(
        self, periods: Ints, low: Floats, high: Floats, prices: Floats
    ) -> tuple[Floats, Flags]:
        system, branches = self.system, np.flatnonzero(self.watched)
        import_prices, angle_prices = np.split(prices, 2, axis=1)
        costs = angle_prices @ self._angles
        costs[:, : len(self._curves.unit)] += self._curves.price
        costs[:, len(self._control) - len(system.ties) :] += import_prices
        rows = np.vstack([self._balance, system.flow_rows(branches)[:, self._control]])
        demand, unloaded = np.split(system.targets[periods], [self._islands], axis=1)
        rooms = system.room_mw(periods[:, None], branches)
        least, most = (
            np.hstack([self._curves.filled_mw(bound), bound[:, system.imports], demand, room])
            for bound, room in zip((low, high), rooms, strict=True)
        )
        points, solved = simplex.minimise(costs, rows, least, most)
        return np.hstack([points @ self._gather, points @ self._angles.T + unloaded]), solved
