"""Single periods of the regional model, solved for many prices at once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.equations import BorderAngle
from tieline_agent.model.limits.forms import Equation, Inequality, Kinds, stacked
from tieline_agent.model.screen import FlowScreen
from tieline_agent.model.system import System
from tieline_agent.solvers import simplex
from tieline_agent.solvers.bases import Bases

NUMBERS_PER_BATCH = 60_000
"""LPs × variables in one call of the solver: enough to hide Python, small enough for the cache."""


class Levers(NamedTuple):
    """Further variables, from zero up, each of which moves the state beyond the LP's bounds."""

    moves: Floats
    """Lever × state, per unit of the lever."""
    most: Floats
    """LP × lever."""
    prices: Floats
    """LP × lever, on top of what its moves cost."""


class Solved(NamedTuple):
    """A row per LP."""

    states: Floats
    feasible: Flags
    levers: Floats


class PeriodBatch:
    """Solves one-period LPs that differ in period, bounds and border prices.

    They share the rows of the flows found overloaded so far, starting with those that `watched`
    flags. The simplex needs finite bounds, so the angle terms are replaced by their equations.
    Every state must lie within the system's bounds.
    """

    def __init__(self, system: System, kinds: Kinds, watched: Flags) -> None:
        self.system = system
        self.binding = system.nothing_watched()
        """Period × monitored flow: what has been at a limit in some solution."""
        limits, angle = system.listed(kinds), system.limit(BorderAngle)
        self._rating, self._screen = system.limit(BranchRating), FlowScreen(system)
        if [one for one in limits if isinstance(one, Inequality)] != [self._rating]:
            raise ValueError("a batch takes one kind of inequality: the monitored flows")
        self._curves = system.z_curves
        self._control = np.append(self._curves.unit, np.r_[system.imports])
        """The LPs' variables are the pieces of the outputs and link flows, then the imports."""
        self._gather = sparse.eye_array(system.angles.start, format="csr")[self._control]
        self._first_piece = np.append(np.isinf(self._curves.start_mw), [True] * len(system.ties))
        others = [one for one in limits if isinstance(one, Equation) and one is not angle]
        equations, self._target = stacked(others)
        angles, self._idle_angles = stacked([angle])
        self._angles = -angles.toarray()[:, self._control]
        self._rows = equations.toarray()[:, self._control]
        """Then a row for each of `_flows`, which only grows, so that a basis stays valid."""
        self._flows: Ints = np.zeros(0, dtype=int)
        self._has_row = np.zeros(len(self._screen.flows), dtype=bool)
        self._add_rows(watched[self._screen.flows])
        self._bases, self._moves = Bases.cold(0, 0), np.zeros((0, len(self._control)))

    @property
    def watched(self) -> Flags:
        """By monitored flow: which have a row."""
        return np.isin(np.arange(len(self._rating.ids)), self._flows)

    def solve(
        self, periods: Ints, low: Floats, high: Floats, prices: Floats
    ) -> tuple[Floats, Flags]:
        """Minimise z + prices · (imports, angle terms) within bounds on the state, a row per LP.

        Returns the states, and which of them are feasible.
        """
        self._bases = Bases.cold(0, 0)
        states, feasible, _ = self.solve_again(periods, low, high, prices)
        return states, feasible

    def solve_again(
        self,
        periods: Ints,
        low: Floats,
        high: Floats,
        prices: Floats,
        levers: Levers | None = None,
        only: Flags | None = None,
    ) -> Solved:
        """The same, but each LP starts where that of its row ended, if the last call had as many.

        That is several times quicker when only the period has changed. LPs that `only` leaves out
        come back as infeasible.
        """
        count = len(low)
        levers = levers or Levers(np.zeros((0, low.shape[1])), *np.zeros((2, count, 0)))
        size = max(8, NUMBERS_PER_BATCH // max(1, len(self._control)))
        take = size if self._resume(count, levers) else size // 8  # A few go ahead to find rows.
        found = Solved(np.zeros(low.shape), np.zeros(count, dtype=bool), 0 * levers.most)
        waiting = np.arange(count) if only is None else np.flatnonzero(only)
        while len(waiting):
            now, waiting = waiting[:take], waiting[take:]
            relaxed = self._relaxed(now, periods, low, high, prices, levers)
            found.states[now], found.feasible[now], found.levers[now] = relaxed
            now = now[relaxed.feasible]
            overloads = self._screen.overloads(found.states[now], periods[now])
            overloaded = overloads.worst(self._has_row)
            again = np.any(overloaded, axis=1)
            rows, flows = np.nonzero(overloads.binding & ~again[:, None])
            self.binding[periods[now][rows], self._screen.flows[flows]] = True
            self._add_rows(np.any(overloaded, axis=0))
            waiting = np.concatenate([now[again], waiting])
            take = size if 2 * again.sum() <= len(now) else take
        return found

    def _resume(self, count: int, levers: Levers) -> bool:
        """Make the bases ready, and tell whether they are those of the last call."""
        before, self._moves = self._moves, levers.moves[:, self._control] * self._first_piece
        shape = count, len(self._control) + len(self._moves)
        if self._bases.at_high.shape != shape:
            self._bases = Bases.cold(*shape)
            return False
        if not np.array_equal(before, self._moves):
            self._bases.refit(self._with_levers(self._rows))
        return True

    def _with_levers(self, table: Floats) -> Floats:
        return np.hstack([table, table @ self._moves.T])

    def _add_rows(self, wanted: Flags) -> None:
        if len(chosen := np.flatnonzero(wanted)):
            self._has_row[chosen] = True
            self._flows = np.append(self._flows, self._screen.flows[chosen])
            rows = self._screen.coefficients(chosen)[:, self._control]
            self._rows = np.vstack([self._rows, rows])

    def _relaxed(
        self, lps: Ints, periods: Ints, low: Floats, high: Floats, prices: Floats, levers: Levers
    ) -> Solved:
        """These LPs, with the rows that there are so far."""
        system, periods, size = self.system, periods[lps], len(self._control)
        import_prices, angle_prices = np.split(prices[lps], 2, axis=1)
        costs = angle_prices @ self._angles
        costs[:, : len(self._curves.unit)] += self._curves.price
        costs[:, size - len(system.ties) :] += import_prices
        costs = self._with_levers(costs)
        costs[:, size:] += levers.prices[lps]
        target, rooms = self._target[periods], self._rating.room_mw(periods[:, None], self._flows)
        ends = 0 * levers.most[lps], levers.most[lps]
        least, most = (
            np.hstack([self._curves.filled_mw(bound), bound[:, system.imports], end, target, room])
            for bound, end, room in zip((low[lps], high[lps]), ends, rooms, strict=True)
        )
        rows, bases = self._with_levers(self._rows), self._bases[lps]
        points, feasible = simplex.minimise(costs, rows, least, most, bases)
        self._bases[lps] = bases
        points, pulled = np.split(points, [size], axis=1)
        points += pulled @ self._moves
        angle_terms = points @ self._angles.T + self._idle_angles[periods]
        return Solved(np.hstack([points @ self._gather, angle_terms]), feasible, pulled)
