"""The limits on the flows inside a region."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import SolverError
from tieline.tolerances import BINDING_MW, OVERLOAD_MW
from tieline_agent.model.limits.forms import Inequality, Instance, in_periods
from tieline_agent.model.region import Region
from tieline_agent.model.topology import Topologies

OVERLOADS_AT_ONCE = 16
NEAR_SHARE = 0.03
"""A flow within this share of its rating is likely to bind."""
NEGLIGIBLE_FACTOR = 1e-11
"""A smaller coefficient is the factorisation's noise, and is left out of an LP."""


@dataclass(frozen=True)
class Overloads:
    """Which monitored flows some states overload, or bring to a limit."""

    excess_mw: Floats
    """State × column: how far a flow is beyond its limits; negative if within them."""
    members: Ints
    """Which monitored flow stands in each column. It may differ by state."""
    count: int
    """Of all monitored flows. Those that are left out are no worse than one that is there."""

    def __post_init__(self) -> None:
        if np.isnan(self.excess_mw).any():  # No comparison with it would find an overload.
            raise SolverError("a branch's flow is not a number")

    @property
    def at_limit(self) -> Flags:
        """State × column."""
        return self.excess_mw > -BINDING_MW

    @property
    def binding(self) -> Flags:
        """State × monitored flow."""
        return self.spread(self.at_limit)

    def worst(self, ignored: Flags) -> Flags:
        """State × column: the worst overloads. The lesser ones mostly go away with them."""
        overloaded: Flags = (self.excess_mw > OVERLOAD_MW) & ~ignored
        many = overloaded.sum(axis=1) > OVERLOADS_AT_ONCE
        if many.any():
            excess = np.where(overloaded[many], self.excess_mw[many], 0)
            overloaded[many] = excess >= np.sort(excess, axis=1)[:, -OVERLOADS_AT_ONCE, None]
        return overloaded

    def places(self, flags: Flags) -> tuple[Ints, Ints]:
        """The states and the monitored flows that these state × column flags stand for."""
        return np.nonzero(flags)[0], np.broadcast_to(self.members, flags.shape)[flags]

    def spread(self, flags: Flags) -> Flags:
        """From state × column to state × monitored flow."""
        table = np.zeros((len(flags), self.count), dtype=bool)
        table[self.places(flags)] = True
        return table


class BranchRating(Inequality):
    """low(t) ≤ flow(t) ≤ high(t), with the flows f = PTDF @ (injections − demand).

    Every branch's flow is monitored, within its rating and the limits on the angle across it.
    Equations (5) and (6) of the paper. `SecureRating` monitors the flows after a loss as well.
    """

    breaches = ("branch", "branch")
    by_period: ClassVar[tuple[str, ...]] = ("low", "high", "idle_flow_mw", "_demand_mw")

    def __init__(self, region: Region, topologies: Topologies, injection: Any) -> None:
        self._topologies, self._injection, self._demand_mw = topologies, injection, region.demand_mw
        self.ids, self.count = region.grid.branch_ids, len(region.grid.branch_ids)
        self.carried: Ints = np.zeros(0, dtype=int)
        """The monitored flows whose loadings the vertices carry."""
        self.carried_scale_mw: Floats = np.zeros(0)
        """For each of those, the flow at a loading of one."""
        network, limit_mw = region.network, region.branch_limit_mw
        limits_mw = [branch.flow_limits_mw(network.base_mva) for branch in network.branches]
        low, high = np.reshape(limits_mw, (-1, 2)).T
        if np.isinf(limit_mw).all():
            limit_mw = limit_mw[:1]
        self.low: Floats = np.where(limit_mw > 0, np.maximum(low, -limit_mw), -np.inf)
        """Period × branch, or one row for all periods. A branch that is out has none."""
        self.high: Floats = np.where(limit_mw > 0, np.minimum(high, limit_mw), np.inf)
        self.idle_flow_mw = self._flows_mw(-self._demand_mw, np.arange(len(self._demand_mw)))
        """Period × branch, when the state is zero."""

    @property
    def reach_mw(self) -> Floats:
        """From the middle of the limits to either: the rating, unless angles are tighter."""
        return (self.high - self.low) / 2

    def branch_flows_mw(self, states: Floats, periods: Ints) -> Floats:
        """State × branch, for one state in each of the given periods."""
        injection_mw = (self._injection @ states.T).T - self._demand_mw[periods]
        return self._flows_mw(injection_mw, periods)

    def monitored_flows_mw(self, states: Floats, periods: Ints) -> Floats:
        return self.branch_flows_mw(states, periods)

    def loadings(self, states: Floats, periods: Ints | int) -> Floats:
        """State × carried flow."""
        return np.zeros((len(states), 0))

    def overloads(self, states: Floats, periods: Ints) -> Overloads:
        flows_mw = self.monitored_flows_mw(states, periods)
        low, high = in_periods(self.low, periods), in_periods(self.high, periods)
        excess_mw = np.maximum(flows_mw - high, low - flows_mw)
        return Overloads(excess_mw, np.arange(self.count), self.count)

    def near_limit(self, states: Floats, periods: Ints) -> Flags:
        """State × monitored flow: those that are likely to bind in a state like these."""
        overloads = self.overloads(states, periods)
        low, high = self._limits_mw(periods[:, None], overloads.members)
        reach_mw = np.nan_to_num((high - low) / 2, posinf=0)
        return overloads.spread(overloads.excess_mw > -NEAR_SHARE * reach_mw)

    def coefficients(self, members: Ints, period: int = 0) -> Floats:
        """Monitored flow × state: MW of flow per MW of each variable, in this period's grid."""
        response = self._topologies.at(period).grid.flow_response(members)
        rows: Floats = (self._injection.T @ response.T).T
        return rows

    def flows_per_mw(self, columns: slice, period: int = 0) -> Floats:
        """Branch × variable: the same for all branches, and a few variables of the state."""
        return self._topologies.at(period).grid.flows_per_mw(self._injection[:, columns].toarray())

    def room_mw(
        self, periods: Ints, members: Ints, caution: Floats | float = 0.0
    ) -> tuple[Floats, Floats]:
        """The bounds on coefficients @ state, for these flows in these periods.

        `caution` is the share that is kept free of what other regions' losses may need.
        """
        low, high = self._limits_mw(periods, members)
        idle_mw = self.idle_flow_mw[periods, members]
        return low - idle_mw, high - idle_mw

    def no_rows(self, periods: Ints) -> Flags:
        return np.zeros((len(periods), self.count), dtype=bool)

    def broken_rows(self, states: Floats, periods: Ints, present: Flags) -> Flags:
        overloads = self.overloads(states, periods)
        ignored = present[np.arange(len(states))[:, None], overloads.members]
        return overloads.spread(overloads.worst(ignored))

    def entries(self, wanted: Flags, periods: Ints, columns: Ints) -> Any:
        slots, members = np.nonzero(wanted)
        coefficients = np.zeros((len(slots), columns.shape[1]))
        for period, alike in self._topologies.groups(periods[slots]):
            distinct, which = np.unique(members[alike], return_inverse=True)
            coefficients[alike] = self.coefficients(distinct, period)[which]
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

    def window(self, periods: slice) -> Self:
        part = super().window(periods)
        part._topologies = self._topologies[periods]
        return part

    def _flows_mw(self, injection_mw: Floats, periods: Ints) -> Floats:
        flows_mw = np.empty((len(periods), len(self.ids)))
        for period, alike in self._topologies.groups(periods):
            flows_mw[alike] = self._topologies.at(period).grid.flows_mw(injection_mw[alike])
        return flows_mw

    def _limits_mw(self, periods: Ints, members: Ints) -> tuple[Floats, Floats]:
        shape = self.idle_flow_mw.shape
        low, high = np.broadcast_to(self.low, shape), np.broadcast_to(self.high, shape)
        return low[periods, members], high[periods, members]
