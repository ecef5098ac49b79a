"""A system's limits as an LP. An inequality gets its row only once a solution breaks it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.lp import LinearProgram
from tieline_agent.model.costs import Curves
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.forms import Equation, Inequality, Kinds, stacked
from tieline_agent.model.system import System

_NO_ROW = -1


class DispatchProblem:
    """Minimise Σ z(t) over some periods, within the limits of the listed kinds.

    `watched` flags the monitored flows that get a row from the start, as period × flow.
    """

    def __init__(
        self, system: System, kinds: Kinds, periods: Ints, watched: Flags | None = None
    ) -> None:
        self.system, self.periods, self.lp = system, periods, LinearProgram()
        limits, (low, high) = system.listed(kinds), system.bounds(kinds)
        self.state = self.lp.add_columns(0.0, low[periods], high[periods])
        """Period × state: the LP's columns."""
        equations = [one for one in limits if isinstance(one, Equation)]
        matrix, self._targets = stacked(equations, periods)
        targets = self._targets[periods]
        self._equation_rows = self.lp.add_rows(matrix, targets, targets)
        self._pieces: Ints = np.zeros(0, dtype=np.int32)
        self.set_curves(system.z_curves)
        self._rows = {
            one: np.full(one.no_rows(periods).shape, _NO_ROW, dtype=np.int32)
            for one in limits
            if isinstance(one, Inequality)
        }
        """Each inequality's rows in the LP."""
        if watched is not None:
            self._add_rows(system.limit(BranchRating), watched)
        for limit in self._rows:
            self._add_rows(limit, limit.first_rows(periods))

    @property
    def watched(self) -> Flags:
        """Period × monitored flow: which have a row."""
        return self._rows[self.system.limit(BranchRating)] != _NO_ROW

    def set_curves(self, curves: Curves) -> None:
        """Price the state's first columns on these curves. Only kinked curves need more columns."""
        outputs, prices = self.state[:, : curves.count], curves.price
        first = np.isinf(curves.start_mw)
        weight = self.system.weight[self.periods, None]
        self.lp.set_costs(outputs, weight * prices[first])
        self.lp.set_costs(self._pieces, 0.0)  # Those of earlier curves.
        later = np.flatnonzero(~first)
        if len(later):
            kinked, which = np.unique(curves.unit[later], return_inverse=True)
            extra = prices[later] - prices[first][curves.unit[later]]
            width_mw = (curves.end_mw - curves.start_mw)[later]
            pieces = self.lp.add_columns(weight * extra, 0, width_mw)
            self._pieces = pieces
            rows = np.arange(outputs[:, kinked].size).reshape(len(outputs), -1)
            signs = np.repeat([1.0, -1.0], [rows.size, pieces.size])
            where = np.append(rows, rows[:, which]), np.append(outputs[:, kinked], pieces)
            kinks_mw = np.tile(curves.end_mw[first][kinked], len(outputs))
            self.lp.add_rows(sparse.csr_array((signs, where)), -np.inf, kinks_mw)

    def set_prices(self, prices: ArrayLike) -> None:
        """Add prices · (imports, angle terms) to the objective, in place of any earlier ones."""
        self.lp.set_costs(self.state[:, self.system.border], prices)

    def add_flow_prices(self, prices: Floats) -> None:
        """Add these period × carried flow prices, per MW, to the objective."""
        if not prices.any():
            return
        rating = self.system.limit(BranchRating)
        table = np.zeros((len(self.periods), rating.count))
        table[:, rating.carried] = prices
        entries = rating.entries(table != 0, self.periods, self.state)
        total = sparse.csr_array(table[table != 0][None]) @ entries
        row = self.lp.add_rows(total, 0, 0)
        self.lp.add_columns([1.0], -np.inf, np.inf, sparse.csc_array(([-1.0], (row, [0]))))

    def exchange(self, limit: Inequality) -> None:
        """Put it in place of the limit of its kind, from which only its bounds may differ."""
        (old,) = (one for one in self._rows if isinstance(one, type(limit)))
        rows = self._rows[limit] = self._rows.pop(old)
        if (present := rows != _NO_ROW).any():
            self.lp.set_row_bounds(rows[present], *limit.bounds(present, self.periods))

    def solve(self) -> Floats:
        """The optimal states, period × state. They break no limit, whether it has a row or not."""
        while True:
            states = self.lp.solve().values[self.state]
            broken = {
                limit: limit.broken_rows(states, self.periods, rows != _NO_ROW)
                for limit, rows in self._rows.items()
            }
            if not any(flags.any() for flags in broken.values()):
                return states
            for limit, flags in broken.items():
                self._add_rows(limit, flags)

    def _add_rows(self, limit: Inequality, wanted: Flags) -> None:
        if wanted.any():
            entries = limit.entries(wanted, self.periods, self.state)
            bounds = limit.bounds(wanted, self.periods)
            self._rows[limit][wanted] = self.lp.add_rows(entries, *bounds)


class PeriodProblem(DispatchProblem):
    """One period, which can be moved to another of the same topology and keep its basis."""

    def __init__(
        self, system: System, kinds: Kinds, watched: Flags | None = None, period: int = 0
    ) -> None:
        super().__init__(system, kinds, np.array([period]), watched)

    def move_to(self, period: int, low: Floats, high: Floats) -> None:
        """Take this period's demand and limits, and these bounds on the state."""
        self.periods = np.array([period])
        self.lp.set_row_bounds(self._equation_rows, self._targets[period], self._targets[period])
        for limit, rows in self._rows.items():
            present = rows != _NO_ROW
            self.lp.set_row_bounds(rows[present], *limit.bounds(present, self.periods))
        self.lp.set_bounds(self.state, low, high)


class HorizonProblem(DispatchProblem):
    """All periods together."""

    def __init__(self, system: System, kinds: Kinds, watched: Flags | None = None) -> None:
        super().__init__(system, kinds, np.arange(system.periods), watched)
