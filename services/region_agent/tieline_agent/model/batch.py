"""Single periods of the regional model, solved for many prices at once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.equations import BorderAngle
from tieline_agent.model.limits.forms import Equation, Inequality, Kinds, stacked
from tieline_agent.model.screen import screen_of
from tieline_agent.model.system import System
from tieline_agent.solvers import simplex
from tieline_agent.solvers.bases import Bases

NUMBERS_PER_BATCH = 60_000
"""LPs × variables in one call of the solver: enough to hide Python, small enough for the cache."""
LESSER_CAUTIONS = (0.5, 0.0)
NO_LIMIT_MW = 1e7
"""The simplex needs finite bounds, even for a flow that has a limit in other periods only."""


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
    Every state must lie within the system's bounds, and every period have the topology of `period`.
    """

    def __init__(self, system: System, kinds: Kinds, watched: Flags, period: int = 0) -> None:
        self.system = system
        self.binding = system.nothing_watched()
        """Period × monitored flow: what has been at a limit in some solution."""
        limits, angle = system.listed(kinds), system.limit(BorderAngle)
        self._rating, self._screen = system.limit(BranchRating), screen_of(system, period)
        if [one for one in limits if isinstance(one, Inequality)] != [self._rating]:
            raise ValueError("a batch takes one kind of inequality: the monitored flows")
        self._curves = system.z_curves
        self._control = np.append(self._curves.unit, np.r_[system.imports])
        """The LPs' variables are the pieces of the outputs and link flows, then the imports."""
        self._gather = sparse.eye_array(system.angles.start, format="csr")[self._control]
        self._first_piece = np.append(np.isinf(self._curves.start_mw), [True] * len(system.ties))
        others = [one for one in limits if isinstance(one, Equation) and one is not angle]
        equations, self._target = stacked(others, np.array([period]))
        angles, self._idle_angles = stacked([angle], np.array([period]))
        self._angles = -angles.toarray()[:, self._control]
        self._rows = equations.toarray()[:, self._control]
        """Then a row for each of `_flows`, which only grows, so that a basis stays valid."""
        self._flows: Ints = np.zeros(0, dtype=int)
        self._has_row = np.zeros(self._rating.count, dtype=bool)
        self._add_rows(self._screen.may_bind(np.flatnonzero(watched)))
        self._carried = np.zeros((0, len(self._control)))
        """What has a price beside the border: the carried flows, then the carried storage."""
        if len(self._rating.carried):
            self._carried = self._screen.coefficients(self._rating.carried)[:, self._control]
        stored = system.limit(StoredEnergy).carried_columns[:, None] == self._control
        self._carried = np.vstack([self._carried, stored])
        self._bases, self._moves = Bases.cold(0, 0), np.zeros((0, len(self._control)))

    @property
    def watched(self) -> Flags:
        """By monitored flow: which have a row."""
        return self._has_row.copy()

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
        caution: Floats | None = None,
    ) -> Solved:
        """The same, but each LP starts where that of its row ended, if the last call had as many.

        That is several times quicker when only the period has changed. LPs that `only` leaves out
        come back as infeasible. After the border's, there may be a price per MW of each flow whose
        loading is carried, and then of each carried column of storage.
        `caution` is by LP: see `BranchRating.room_mw`.
        """
        count = len(low)
        caution = np.zeros(count) if caution is None else caution
        levers = levers or Levers(np.zeros((0, low.shape[1])), *np.zeros((2, count, 0)))
        size = max(8, NUMBERS_PER_BATCH // max(1, len(self._control)))
        take = size if self._resume(count, levers) else size // 8  # A few go ahead to find rows.
        found = Solved(np.zeros(low.shape), np.zeros(count, dtype=bool), 0 * levers.most)
        waiting = np.arange(count) if only is None else np.flatnonzero(only)
        while len(waiting):
            now, waiting = waiting[:take], waiting[take:]
            rooms = self._rating.room_mw(periods[now, None], self._flows, caution[now, None])
            relaxed = self._relaxed(now, periods, low, high, prices, levers, rooms)
            found.states[now], found.feasible[now], found.levers[now] = relaxed
            now = now[relaxed.feasible]
            overloads = self._screen.overloads(found.states[now], periods[now], caution[now])
            overloaded = overloads.worst(self._has_row[overloads.members])
            again = np.any(overloaded, axis=1)
            rows, flows = overloads.places(overloads.at_limit & ~again[:, None])
            self.binding[periods[now][rows], flows] = True
            self._add_rows(np.unique(overloads.places(overloaded)[1]))
            waiting = np.concatenate([now[again], waiting])
            take = size if 2 * again.sum() <= len(now) else take
        return found

    def solve_cautiously(
        self,
        periods: Ints,
        low: Floats,
        high: Floats,
        prices: Floats,
        levers: Levers | None,
        only: Flags | None,
        caution: Floats,
    ) -> tuple[Solved, Floats]:
        """An LP that its caution makes infeasible tries with less. Returns the cautions too."""
        solved = self.solve_again(periods, low, high, prices, levers, only, caution)
        for share in LESSER_CAUTIONS:
            again = ~solved.feasible & (caution > 0) & (True if only is None else only)
            if not again.any():
                break
            caution = np.where(again, share * caution, caution)
            bolder = self.solve_again(periods, low, high, prices, levers, again, caution)
            for table, instead in zip(solved, bolder, strict=True):
                table[again] = instead[again]
        return solved, caution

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

    def _add_rows(self, members: Ints) -> None:
        if len(members):
            self._has_row[members] = True
            self._flows = np.append(self._flows, members)
            rows = self._screen.coefficients(members)[:, self._control]
            self._rows = np.vstack([self._rows, rows])

    def _relaxed(
        self,
        lps: Ints,
        periods: Ints,
        low: Floats,
        high: Floats,
        prices: Floats,
        levers: Levers,
        rooms: tuple[Floats, Floats],
    ) -> Solved:
        """These LPs, with the rows that there are so far. `rooms` are those rows' bounds."""
        system, periods, size = self.system, periods[lps], len(self._control)
        ties = len(system.ties)
        import_prices, angle_prices, other_prices = np.split(prices[lps], [ties, 2 * ties], axis=1)
        costs = angle_prices @ self._angles
        if other_prices.size:
            costs += other_prices @ self._carried[: other_prices.shape[1]]
        costs[:, : len(self._curves.unit)] += self._curves.price
        costs[:, size - ties :] += import_prices
        costs = self._with_levers(costs)
        costs[:, size:] += levers.prices[lps]
        target, finite = self._target[periods], np.clip(rooms, -NO_LIMIT_MW, NO_LIMIT_MW)
        ends = 0 * levers.most[lps], levers.most[lps]
        least, most = (
            np.hstack([self._curves.filled_mw(bound), bound[:, system.imports], end, target, room])
            for bound, end, room in zip((low[lps], high[lps]), ends, finite, strict=True)
        )
        rows, bases = self._with_levers(self._rows), self._bases[lps]
        points, feasible = simplex.minimise(costs, rows, least, most, bases)
        self._bases[lps] = bases
        points, pulled = np.split(points, [size], axis=1)
        points += pulled @ self._moves
        angle_terms = points @ self._angles.T + self._idle_angles[periods]
        return Solved(np.hstack([points @ self._gather, angle_terms]), feasible, pulled)


class Batches:
    """A batch for each topology, made when it is first needed."""

    def __init__(self, system: System, kinds: Kinds, watched: Flags) -> None:
        self._system, self._kinds, self._watched = system, kinds, watched
        self._made: dict[int, PeriodBatch] = {}

    def __getitem__(self, period: int) -> PeriodBatch:
        if (topology := int(self._system.topologies.of_period[period])) not in self._made:
            self._made[topology] = PeriodBatch(self._system, self._kinds, self._watched, period)
        return self._made[topology]

    @property
    def binding(self) -> Flags:
        return np.any([batch.binding for batch in self._made.values()], axis=0)
