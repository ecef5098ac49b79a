"""Single periods of the regional model, solved for many prices at once."""

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.equations import BorderAngle
from tieline_agent.model.limits.forms import Equation, Inequality, Kinds, stacked
from tieline_agent.model.system import System
from tieline_agent.solvers import simplex

NUMBERS_PER_BATCH = 40_000
"""LPs × variables in one call of the solver: enough to hide Python, small enough for the cache."""


class PeriodBatch:
    """Solves one-period LPs that differ in period, bounds and border prices.

    They share the rows of the flows found overloaded so far, which `watched` flags. The simplex
    needs finite bounds, so the angle terms are replaced by their equations.
    """

    def __init__(self, system: System, kinds: Kinds, watched: Flags) -> None:
        self.system, self.watched = system, watched.copy()
        self.binding = system.nothing_watched()
        """Period × monitored flow: what has been at a limit in some solution."""
        limits, angle = system.listed(kinds), system.limit(BorderAngle)
        self._rating = system.limit(BranchRating)
        if [one for one in limits if isinstance(one, Inequality)] != [self._rating]:
            raise ValueError("a batch takes one kind of inequality: the monitored flows")
        self._curves = system.z_curves
        self._control = np.append(self._curves.unit, np.r_[system.imports])
        """The LPs' variables are the pieces of the outputs and link flows, then the imports."""
        self._gather = sparse.eye_array(system.angles.start, format="csr")[self._control]
        others = [one for one in limits if isinstance(one, Equation) and one is not angle]
        equations, self._target = stacked(others)
        angles, self._idle_angles = stacked([angle])
        self._equations = equations.toarray()[:, self._control]
        self._angles = -angles.toarray()[:, self._control]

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
            overloads = self._rating.overloads(states[now], periods[now])
            overloaded = overloads.worst(self.watched)
            again = now[np.any(overloaded, axis=1)]
            final = ~np.any(overloaded, axis=1, keepdims=True)
            rows, flows = np.nonzero(overloads.binding & final)
            self.binding[periods[now][rows], flows] = True
            self.watched |= overloaded.any(axis=0)
            waiting = np.concatenate([again, waiting])
            take = size if 2 * len(again) <= len(now) else take
        return states, solved

    def _relaxed(
        self, periods: Ints, low: Floats, high: Floats, prices: Floats
    ) -> tuple[Floats, Flags]:
        system, flows = self.system, np.flatnonzero(self.watched)
        import_prices, angle_prices = np.split(prices, 2, axis=1)
        costs = angle_prices @ self._angles
        costs[:, : len(self._curves.unit)] += self._curves.price
        costs[:, len(self._control) - len(system.ties) :] += import_prices
        rows = np.vstack([self._equations, self._rating.coefficients(flows)[:, self._control]])
        target, rooms = self._target[periods], self._rating.room_mw(periods[:, None], flows)
        least, most = (
            np.hstack([self._curves.filled_mw(bound), bound[:, system.imports], target, room])
            for bound, room in zip((low, high), rooms, strict=True)
        )
        points, solved = simplex.minimise(costs, rows, least, most)
        angle_terms = points @ self._angles.T + self._idle_angles[periods]
        return np.hstack([points @ self._gather, angle_terms]), solved
