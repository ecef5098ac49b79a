"""A quick check of many states for overloads. It skips the flows that cannot reach a limit."""

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.tolerances import BINDING_MW, OVERLOAD_MW
from tieline_agent.model.limits.branch_rating import BranchRating, Overloads
from tieline_agent.model.limits.equations import Balance
from tieline_agent.model.limits.secure_rating import SecureRating
from tieline_agent.model.system import System

LARGEST_TABLE = 4_000_000
"""Monitored flows × variables. Beyond this, each state gets a power flow instead."""


class FlowScreen:
    """`flows` are the monitored flows that some balanced state within the system's bounds could
    bring to a limit. The others need no check, for such states. All of this holds in the periods
    that have the topology of the given one."""

    def __init__(self, system: System, period: int = 0) -> None:
        self._period = period
        self._rating, self._controls = system.limit(BranchRating), slice(system.angles.start)
        self.flows: Ints = np.arange(self._rating.count)
        self._table: Floats | None = None
        """Flow × variable."""
        if 0 < len(self.flows) * system.angles.start <= LARGEST_TABLE:
            table = self._rating.flows_per_mw(self._controls, period)
            periods, topology = np.arange(system.periods), system.topologies.of_period
            least_mw, most_mw = self._rating.room_mw(periods[:, None], self.flows)
            middle_mw, radius_mw = self._reach_mw(system, table)
            clear_mw = np.minimum(middle_mw - least_mw, most_mw - middle_mw) - radius_mw
            clear_mw = clear_mw[topology == topology[period]]
            self.flows = np.flatnonzero(~(clear_mw > BINDING_MW + OVERLOAD_MW).all(axis=0))
            self._table = table[self.flows]
            self._least_mw, self._most_mw = least_mw[:, self.flows], most_mw[:, self.flows]

    def _reach_mw(self, system: System, table: Floats) -> tuple[Floats, Floats]:
        """Period × flow: the middle and the radius of a range that holds table @ state.

        With the balance E x = d, that is (table − m E) x + m d for any m. Least squares chooses an
        m that makes the first term small, and the bounds on x then bound it.
        """
        low, high = system.low[:, self._controls], system.high[:, self._controls]
        balance = system.limit(Balance)
        sums = balance.matrix(self._period)[:, self._controls].toarray()
        weighted = sums * (high - low).mean(axis=0)
        slopes = table @ (weighted.T @ np.linalg.pinv(weighted @ sums.T))
        rest = table - slopes @ sums
        return (low + high) / 2 @ rest.T + balance.target @ slopes.T, (high - low) / 2 @ abs(rest).T

    def may_bind(self, members: Ints) -> Ints:
        return np.intersect1d(members, self.flows)

    def coefficients(self, members: Ints) -> Floats:
        """Flow × variable, without the angle terms, for some of `flows`."""
        if self._table is None:
            return self._rating.coefficients(members, self._period)[:, self._controls]
        return self._table[np.searchsorted(self.flows, members)]

    def overloads(self, states: Floats, periods: Ints, caution: Floats) -> Overloads:
        """With a column for each of `flows`. An intact grid needs no caution."""
        if self._table is None:
            return self._rating.overloads(states, periods)
        flows_mw = states[:, self._controls] @ self._table.T
        over_mw = flows_mw - self._most_mw[periods]
        excess_mw = np.maximum(over_mw, self._least_mw[periods] - flows_mw)
        return Overloads(excess_mw, self.flows, self._rating.count)


class SecureScreen:
    """The same for the flows after a loss. Any line's flow may matter, as that of what is lost."""

    def __init__(self, system: System, period: int = 0) -> None:
        self._period = period
        self._rating, self._controls = system.limit(SecureRating), slice(system.angles.start)
        self._table: Floats | None = None
        """Line × variable."""
        if self._rating.idle_flow_mw.shape[1] * system.angles.start <= LARGEST_TABLE:
            self._table = self._rating.flows_per_mw(self._controls, period)

    def may_bind(self, members: Ints) -> Ints:
        return members

    def coefficients(self, members: Ints) -> Floats:
        if self._table is None:
            return self._rating.coefficients(members, self._period)[:, self._controls]
        return self._rating.summed(self._table, members, self._period)

    def overloads(self, states: Floats, periods: Ints, caution: Floats) -> Overloads:
        if self._table is None:
            flows_mw = self._rating.monitored_flows_mw(states, periods)
        else:
            flows_mw = (
                states[:, self._controls] @ self._table.T + self._rating.idle_flow_mw[periods]
            )
        return self._rating.overloads_of(flows_mw, periods, caution[:, None])


def screen_of(system: System, period: int) -> FlowScreen | SecureScreen:
    is_secure = isinstance(system.limit(BranchRating), SecureRating)
    return SecureScreen(system, period) if is_secure else FlowScreen(system, period)
