"""Why there is no dispatch: a set of limits that cannot all hold, found by an elastic LP.

Ramps, branches, angles and balance may be exceeded at a price. The limits with a non-zero dual
are in conflict, and their slacks say by how much. A period that cannot even be balanced is not
asked about its network, since flows mean nothing there.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Ints
from tieline.lp import Solution
from tieline.messages.security import Block, BlockKind
from tieline.tolerances import OVERLOAD_MW
from tieline_agent.model.system import System
from tieline_agent.model.conditions import Demand
from tieline_agent.diagnosis.elastic import NONZERO_DUAL, ElasticProgram, Limit

BALANCE_PRICE = 10.0
"""Well above two ramps' price, so that only the units' limits are blamed for an imbalance."""
ANGLE_PRICE = 2.0


def blocks(system: System, demands: Sequence[Demand] = ()) -> list[Block]:
    """The limits that stand against these demands or, with none, against any dispatch at all.

    Empty if there is a dispatch. Exceeded limits come first, then those that are only reached.
    """
    found = _Search(system, demands).blocks()
    if not any(block.excess_mw for block in found):
        return []
    return sorted(found, key=lambda block: (not block.excess_mw, block.period, -block.excess_mw))


class _Search(ElasticProgram):
    def __init__(self, system: System, demands: Sequence[Demand]) -> None:
        self._system, self._demands = system, demands
        self._low, self._high = system.low.copy(), system.high.copy()
        self._low[:, system.outputs] = system.fleet.min_mw
        self._high[:, system.outputs] = system.fleet.max_mw
        self._beyond_ties = [block for one in demands for block in self._release(one)]
        super().__init__(self._low, self._high)

    def blocks(self) -> list[Block]:
        self._add_demands(angles=False, periods=np.ones(len(self.state), dtype=bool))
        self._add_ramps()
        slacks = self._add_balance()
        balanced = self.lp.solve().values[slacks].sum(axis=(1, 2)) <= OVERLOAD_MW
        self.lp.set_bounds(slacks[balanced], 0, OVERLOAD_MW)
        self.lp.set_costs(slacks[balanced], 1e3 * BALANCE_PRICE)
        self._add_demands(angles=True, periods=balanced)
        solution = self._solve_with_branches(balanced)
        return [*self._beyond_ties, *self.conflict(solution), *self._in_bounds(solution)]

    def _release(self, demand: Demand) -> list[Block]:
        """Report where the demand is beyond its ties' own limits, and lift those limits there."""
        where = np.ix_(demand.periods, demand.columns)
        low, high = self._low[where], self._high[where]
        found = []
        for row, period in enumerate(demand.periods):
            least, most = low[row].sum(), high[row].sum()
            beyond = demand.mw[period] - np.clip(demand.mw[period], least, most)
            (high if beyond > 0 else low)[row] += beyond / len(demand.columns)
            if abs(beyond) > OVERLOAD_MW:
                limit = Limit((demand.kind, demand.kind), demand.name, period, least, most)
                found.append(limit.block(bool(beyond > 0), abs(beyond)))
        self._low[where], self._high[where] = low, high
        return found

    def _add_demands(self, angles: bool, periods: Flags) -> None:
        for demand in self._demands:
            wanted = [period for period in demand.periods if periods[period]]
            if (demand.kind == "angle") != angles or not wanted:
                continue
            row = np.zeros((1, self.state.shape[1]))
            row[0, demand.columns] = 1
            entries, mw = self.in_periods(wanted, row.repeat(len(wanted), 0)), demand.mw[wanted]
            if angles:
                limits = [Limit(("angle", "angle"), demand.name, period) for period in wanted]
                self.add_limits(entries, mw, mw, limits, ANGLE_PRICE)
            else:
                self.add_equations(entries, mw)

    def _add_ramps(self) -> None:
        fleet, (periods, width) = self._system.fleet, self.state.shape
        steps = sparse.csr_array(
            sparse.eye_array(periods * width) - sparse.eye_array(periods * width, k=-width)
        )
        start = np.zeros((periods, len(fleet.ids)))
        start[0] = fleet.initial_mw
        limited = np.isfinite(np.minimum(fleet.ramp_up_mw, fleet.ramp_down_mw))
        when, units = np.nonzero(limited & ~np.isnan(start))
        down, up, start = fleet.ramp_down_mw[units], fleet.ramp_up_mw[units], start[when, units]
        limits = [
            Limit(("ramp-down", "ramp-up"), fleet.ids[unit], period, *rates)
            for period, unit, *rates in zip(when.tolist(), units, down, up, strict=True)
        ]
        self.add_limits(steps[self.state[when, units]], start - down, start + up, limits)

    def _add_balance(self) -> Ints:
        """Returns its slacks, as period × island × side."""
        system, periods = self._system, len(self.state)
        grid, each = system.grid, sparse.eye_array(periods)
        entries = sparse.kron(each, system.equations[grid.islands :], "csr")
        targets = system.targets[:, grid.islands :]
        self.add_equations(entries, targets)
        first = np.array(list(grid.position))[np.unique(grid.island, return_index=True)[1]]
        names = [f"the island of bus {bus}" for bus in first] if len(first) > 1 else ["the region"]
        limits = [
            Limit(("shortfall", "surplus"), name, t) for t in range(periods) for name in names
        ]
        entries = sparse.kron(each, system.equations[: grid.islands], "csr")
        targets = system.targets[:, : grid.islands].ravel()
        slacks = self.add_limits(entries, targets, targets, limits, BALANCE_PRICE)
        return slacks.reshape(periods, -1, 2)

    def _solve_with_branches(self, balanced: Flags) -> Solution:
        system, grid = self._system, self._system.grid
        passed = np.tile(~balanced[:, None], len(grid.branch_ids))
        while True:
            solution = self.lp.solve()
            loads = system.loads(solution.values[self.state], np.arange(len(balanced)))
            when, branches = np.nonzero(loads.worst_overloads(passed))
            if not len(when):
                return solution
            passed[when, branches] = True
            low, high = grid.min_flow_mw[branches], grid.max_flow_mw[branches]
            limits = [
                Limit(("branch", "branch"), grid.branch_ids[branch], period, *ends)
                for period, branch, *ends in zip(when.tolist(), branches, low, high, strict=True)
            ]
            base = system.base_flow_mw[when, branches]
            entries = self.in_periods(when.tolist(), system.flow_rows(branches))
            self.add_limits(entries, low - base, high - base, limits)

    def _in_bounds(self, solution: Solution) -> list[Block]:
        system = self._system
        pull = self.pull(solution)[:, : system.imports.stop]
        labels: list[tuple[tuple[BlockKind, BlockKind], str]] = []
        labels += [(("unit-min", "unit-max"), unit) for unit in system.fleet.ids]
        labels += [(("link", "link"), link) for link in system.link_ids]
        labels += [(("tie", "tie"), tie.id) for tie in system.ties]
        single = [one for one in self._demands if len(one.columns) == 1]
        asked = {(period, one.columns[0]) for one in single for period in one.periods}
        found = []
        for period, column in np.argwhere(abs(pull) > NONZERO_DUAL).tolist():
            ends = self._low[period, column], self._high[period, column]
            if any(ends) and (period, column) not in asked:
                limit = Limit(*labels[column], period, *ends)
                found.append(limit.block(bool(pull[period, column] > 0), 0.0))
        return found
