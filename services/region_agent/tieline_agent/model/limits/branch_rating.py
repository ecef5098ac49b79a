"""The limits on the flows inside a region."""

from copy import copy
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import SolverError
from tieline.messages.grid import Network
from tieline.tolerances import BINDING_MW, OVERLOAD_MW
from tieline_agent.model.grid import Grid
from tieline_agent.model.limits.forms import Inequality, Instance, in_periods

OVERLOADS_AT_ONCE = 16
NEGLIGIBLE_FACTOR = 1e-11
"""A smaller coefficient is the factorisation's noise, and is left out of an LP."""


@dataclass(frozen=True)
class Overloads:
    """Which monitored flows some states overload, or bring to a limit."""

    excess_mw: Floats
    """State × monitored flow: how far each is beyond its limits; negative if within them."""

    def __post_init__(self) -> None:
        if np.isnan(self.excess_mw).any():  # No comparison with it would find an overload.
            raise SolverError("a branch's flow is not a number")

    @property
    def binding(self) -> Flags:
        return self.excess_mw > -BINDING_MW

    def worst(self, ignored: Flags) -> Flags:
        """Each state's worst overloads. The lesser ones mostly go away with them."""
        overloaded: Flags = (self.excess_mw > OVERLOAD_MW) & ~ignored
        many = overloaded.sum(axis=1) > OVERLOADS_AT_ONCE
        if many.any():
            excess = np.where(overloaded[many], self.excess_mw[many], 0)
            overloaded[many] = excess >= np.sort(excess, axis=1)[:, -OVERLOADS_AT_ONCE, None]
        return overloaded


@dataclass(frozen=True)
class FlowSums:
    """Monitored flows of the form f[branch] + factor × f[other], by the branches' positions."""

    branch: Ints
    other: Ints
    factor: Floats


class BranchRating(Inequality):
    """low(t) ≤ monitored flow(t) ≤ high(t), with the flows f = PTDF @ (injections − demand).

    Every branch's own flow is monitored, within its rating and the limits on the angle across it.
    After the branches come any sums of two flows. Equations (5) and (6) of the paper.
    """

    breaches = ("branch", "branch")
    by_period: ClassVar[tuple[str, ...]] = ("low", "high", "idle_flow_mw", "_demand_mw")

    def __init__(self, network: Network, grid: Grid, injection: Any, demand_mw: Floats) -> None:
        self._grid, self._injection, self._demand_mw = grid, injection, demand_mw
        self.ids = grid.branch_ids
        limits_mw = [branch.flow_limits_mw(network.base_mva) for branch in network.branches]
        low, high = np.reshape(limits_mw, (-1, 2)).T
        self.low: Floats = low[None].copy()
        """Period × monitored flow, or one row for all periods."""
        self.high: Floats = high[None].copy()
        self.idle_flow_mw = grid.flows_mw(-demand_mw)
        """Period × monitored flow, when the state is zero."""
        self._sums = FlowSums(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))

    def with_sums(self, ids: list[str], sums: FlowSums, low: Floats, high: Floats) -> Self:
        """The branches' limits, and these on sums of two flows in place of any earlier ones."""
        more, branches = copy(self), len(self._grid.branch_ids)
        more.ids, more._sums = [*self._grid.branch_ids, *ids], sums
        more.low = _side_by_side(self.low[:, :branches], low)
        more.high = _side_by_side(self.high[:, :branches], high)
        more.idle_flow_mw = more._with_summed(self.idle_flow_mw[:, :branches])
        return more

    @property
    def reach_mw(self) -> Floats:
        """From the middle of the limits to either: the rating, unless angles are tighter."""
        return (self.high - self.low) / 2

    def branch_flows_mw(self, states: Floats, periods: Ints) -> Floats:
        """State × branch, for one state in each of the given periods."""
        injection_mw = (self._injection @ states.T).T - self._demand_mw[periods]
        return self._grid.flows_mw(injection_mw)

    def monitored_flows_mw(self, states: Floats, periods: Ints) -> Floats:
        return self._with_summed(self.branch_flows_mw(states, periods))

    def overloads(self, states: Floats, periods: Ints) -> Overloads:
        flows_mw = self.monitored_flows_mw(states, periods)
        low, high = in_periods(self.low, periods), in_periods(self.high, periods)
        return Overloads(np.maximum(flows_mw - high, low - flows_mw))

    def coefficients(self, members: Ints) -> Floats:
        """Monitored flow × state: MW of flow per MW of each variable."""
        branches, sums = len(self._grid.branch_ids), self._sums
        response = self._grid.flow_response(np.append(np.arange(branches), sums.branch)[members])
        if (summed := members >= branches).any():
            which = members[summed] - branches
            others = self._grid.flow_response(sums.other[which])
            response[summed] += sums.factor[which, None] * others
        rows: Floats = (self._injection.T @ response.T).T
        return rows

    def flows_per_mw(self, columns: slice) -> Floats:
        """Monitored flow × variable: the same for all flows, and a few variables of the state."""
        per_branch = self._grid.flows_per_mw(self._injection[:, columns].toarray())
        return self._with_summed(per_branch.T).T

    def room_mw(self, periods: Ints, members: Ints) -> tuple[Floats, Floats]:
        """The bounds on coefficients @ state, for these flows in these periods."""
        low, high = self._limits_mw(periods, members)
        idle_mw = self.idle_flow_mw[periods, members]
        return low - idle_mw, high - idle_mw

    def no_rows(self, periods: Ints) -> Flags:
        return np.zeros((len(periods), len(self.ids)), dtype=bool)

    def broken_rows(self, states: Floats, periods: Ints, present: Flags) -> Flags:
        return self.overloads(states, periods).worst(present)

    def entries(self, wanted: Flags, columns: Ints) -> Any:
        slots, members = np.nonzero(wanted)
        distinct, which = np.unique(members, return_inverse=True)
        coefficients = self.coefficients(distinct)[which]
        rows, variables = np.nonzero(abs(coefficients) > NEGLIGIBLE_FACTOR)
        where = rows, columns[slots[rows], variables]
        return sparse.csr_array((coefficients[rows, variables], where), (len(slots), columns.size))

    def bounds(self, wanted: Flags, periods: Ints) -> tuple[Floats, Floats]:
        slots, members = np.nonzero(wanted)
        return self.room_mw(periods[slots], members)

    def instances(self, wanted: Flags, periods: Ints) -> list[Instance]:
        slots, members = np.nonzero(wanted)
        low, high = self._limits_mw(periods[slots], members)
        ids = [self.ids[member] for member in members]
        return list(map(Instance, ids, periods[slots].tolist(), low.tolist(), high.tolist()))

    def _limits_mw(self, periods: Ints, members: Ints) -> tuple[Floats, Floats]:
        shape = self.idle_flow_mw.shape
        low, high = np.broadcast_to(self.low, shape), np.broadcast_to(self.high, shape)
        return low[periods, members], high[periods, members]

    def _with_summed(self, flows_mw: Floats) -> Floats:
        """From a column per branch to one per monitored flow."""
        sums = self._sums
        if not len(sums.branch):
            return flows_mw
        summed_mw = flows_mw[:, sums.branch] + sums.factor * flows_mw[:, sums.other]
        return np.hstack([flows_mw, summed_mw])


def _side_by_side(left: Floats, right: Floats) -> Floats:
    """Either may have one row for all periods."""
    rows = max(len(left), len(right))
    return np.hstack([np.broadcast_to(one, (rows, one.shape[1])) for one in (left, right)])
