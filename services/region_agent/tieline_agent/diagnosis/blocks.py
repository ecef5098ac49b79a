"""Why there is no dispatch: a set of limits that cannot all hold, found by an elastic LP.

Ramps, branches, angles and balance may be exceeded at a price. The limits with a non-zero dual
are in conflict, and their slacks say by how much. A period that cannot even be balanced is not
asked about its network, since flows mean nothing there.
"""

from collections.abc import Sequence

import numpy as np

from tieline.arrays import Flags, Ints
from tieline.lp import Solution
from tieline.messages.security import Block
from tieline.tolerances import OVERLOAD_MW
from tieline_agent.diagnosis.elastic import NONZERO_DUAL, ElasticProgram, Label
from tieline_agent.model.conditions import Condition
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.equations import Balance
from tieline_agent.model.limits.forms import Equation, Inequality, Kinds, Range, stacked
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.tie_ramp import TieRamp
from tieline_agent.model.system import System

DIAGNOSIS_LIMITS: Kinds = (*WITHIN_A_PERIOD, Ramp, TieRamp, StoredEnergy)

BALANCE_PRICE = 10.0
"""Well above two ramps' price, so that only the units' limits are blamed for an imbalance."""
ANGLE_PRICE = 2.0
SEAM_PRICE = 0.9
"""Where a seam and another step could give way alike, the seam is named."""


def blocks(system: System, conditions: Sequence[Condition] = ()) -> list[Block]:
    """The limits that stand against these conditions or, with none, against any dispatch at all.

    Empty if there is a dispatch. Exceeded limits come first, then those that are only reached.
    """
    found = _Search(system, conditions).blocks()
    if not any(block.excess_mw for block in found):
        return []
    return sorted(found, key=lambda block: (not block.excess_mw, block.period, -block.excess_mw))


class _Search(ElasticProgram):
    def __init__(self, system: System, conditions: Sequence[Condition]) -> None:
        self._system, self._conditions = system, conditions
        self._periods, limits = np.arange(system.periods), system.listed(DIAGNOSIS_LIMITS)
        self._ranges = [one for one in limits if isinstance(one, Range)]
        self._equations = [one for one in limits if isinstance(one, Equation)]
        self._inequalities = [one for one in limits if isinstance(one, Inequality)]
        self._low, self._high = system.bounds(tuple(map(type, self._ranges)))
        self._beyond_ties = [block for one in conditions for block in self._release(one)]
        super().__init__(self._low, self._high)

    def blocks(self) -> list[Block]:
        self._add_conditions(angles=False, periods=np.ones(len(self.state), dtype=bool))
        for limit in self._inequalities:
            if limit.across_periods:
                self._add_inequality(limit, limit.all_rows(self._periods))
        slacks = self._add_equations()
        balanced = self.lp.solve().values[slacks].sum(axis=(1, 2)) <= OVERLOAD_MW
        self.lp.set_bounds(slacks[balanced], 0, OVERLOAD_MW)
        self.lp.set_costs(slacks[balanced], 1e3 * BALANCE_PRICE)
        self._add_conditions(angles=True, periods=balanced)
        solution = self._solve_adding_rows(balanced)
        return [*self._beyond_ties, *self.conflict(solution), *self._in_bounds(solution)]

    def _release(self, condition: Condition) -> list[Block]:
        """Report where a condition is beyond its ties' own limits, and lift those limits there."""
        where = np.ix_(condition.periods, condition.columns)
        low, high = self._low[where], self._high[where]
        found = []
        for row, period in enumerate(condition.periods):
            least, most = low[row].sum(), high[row].sum()
            beyond = condition.mw[period] - np.clip(condition.mw[period], least, most)
            (high if beyond > 0 else low)[row] += beyond / len(condition.columns)
            if abs(beyond) > OVERLOAD_MW:
                limit = Label((condition.kind, condition.kind), condition.name, period, least, most)
                found.append(limit.block(bool(beyond > 0), abs(beyond)))
        self._low[where], self._high[where] = low, high
        return found

    def _add_conditions(self, angles: bool, periods: Flags) -> None:
        for condition in self._conditions:
            wanted = [period for period in condition.periods if periods[period]]
            if (condition.kind == "angle") != angles or not wanted:
                continue
            row = np.zeros((1, self.state.shape[1]))
            row[0, condition.columns] = 1
            entries, mw = self.in_periods(wanted, row.repeat(len(wanted), 0)), condition.mw[wanted]
            if angles:
                limits = [Label(("angle", "angle"), condition.name, period) for period in wanted]
                self.add_limits(entries, mw, mw, limits, ANGLE_PRICE)
            else:
                self.add_equations(entries, mw)

    def _add_inequality(self, limit: Inequality, wanted: Flags) -> None:
        if not wanted.any():
            return
        labels = [Label(limit.breaches, *one) for one in limit.instances(wanted, self._periods)]
        entries, (low, high) = (
            limit.entries(wanted, self._periods, self.state),
            limit.bounds(wanted, self._periods),
        )
        prices = np.array([SEAM_PRICE if label.seam else 1.0 for label in labels])
        self.add_limits(entries, low, high, labels, prices)

    def _add_equations(self) -> Ints:
        """Only the balance may be missed. Returns its slacks, as period × island × side."""
        balance, periods = self._system.limit(Balance), self._periods.tolist()
        others = [one for one in self._equations if one is not balance]
        self.add_equations(*stacked(others, self._periods))
        labels = [Label(balance.breaches, name, t) for t in periods for name in balance.names(t)]
        entries, target = stacked([balance], self._periods)[0], balance.target.ravel()
        slacks = self.add_limits(entries, target, target, labels, BALANCE_PRICE)
        return slacks.reshape(len(periods), -1, 2)

    def _solve_adding_rows(self, balanced: Flags) -> Solution:
        """The inequalities within a period get their rows as they are broken."""
        passed = {
            limit: limit.no_rows(self._periods) | ~balanced[:, None]
            for limit in self._inequalities
            if not limit.across_periods
        }
        while True:
            solution, complete = self.lp.solve(), True
            states = solution.values[self.state]
            for limit, present in passed.items():
                if (broken := limit.broken_rows(states, self._periods, present)).any():
                    self._add_inequality(limit, broken)
                    present |= broken
                    complete = False
            if complete:
                return solution

    def _in_bounds(self, solution: Solution) -> list[Block]:
        """The ranges that stand in the way."""
        members = {
            column: (limit.breaches, name)
            for limit in self._ranges
            for column, name in enumerate(limit.ids, start=limit.columns.start)
        }
        single = [one for one in self._conditions if len(one.columns) == 1]
        asked = {(period, one.columns[0]) for one in single for period in one.periods}
        pull, found = self.pull(solution), []
        for period, column in np.argwhere(abs(pull) > NONZERO_DUAL).tolist():
            ends = self._low[period, column], self._high[period, column]
            if column in members and any(ends) and (period, column) not in asked:
                label = Label(*members[column], period, *ends)
                found.append(label.block(bool(pull[period, column] > 0), 0.0))
        return found
