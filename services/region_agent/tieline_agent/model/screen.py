"""A quick check of many states for overloads. It skips the flows that cannot reach a limit."""

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.tolerances import BINDING_MW, OVERLOAD_MW
from tieline_agent.model.limits.branch_rating import BranchRating, Overloads
from tieline_agent.model.limits.equations import Balance
from tieline_agent.model.system import System

LARGEST_TABLE = 4_000_000
"""Monitored flows × variables. Beyond this, each state gets a power flow instead."""


class FlowScreen:
    """`flows` are the monitored flows that some balanced state within the system's bounds could
    bring to a limit. The others need no check, for such states."""

    def __init__(self, system: System) -> None:
        self._rating, self._controls = system.limit(BranchRating), slice(system.angles.start)
        self.flows: Ints = np.arange(len(self._rating.ids))
        self._table: Floats | None = None
        """Flow × variable."""
        if 0 < len(self.flows) * system.angles.start <= LARGEST_TABLE:
            table, periods = self._rating.flows_per_mw(self._controls), np.arange(system.periods)
            least_mw, most_mw = self._rating.room_mw(periods[:, None], self.flows)
            middle_mw, radius_mw = self._reach_mw(system, table)
            clear_mw = np.minimum(middle_mw - least_mw, most_mw - middle_mw) - radius_mw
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
        sums = balance.matrix[:, self._controls].toarray()
        weighted = sums * (high - low).mean(axis=0)
        slopes = table @ (weighted.T @ np.linalg.pinv(weighted @ sums.T))
        rest = table - slopes @ sums
        return (low + high) / 2 @ rest.T + balance.target @ slopes.T, (high - low) / 2 @ abs(rest).T

    def coefficients(self, chosen: Ints) -> Floats:
        """Flow × variable, without the angle terms, for these positions in `flows`."""
        if self._table is None:
            return self._rating.coefficients(chosen)[:, self._controls]
        return self._table[chosen]

    def overloads(self, states: Floats, periods: Ints) -> Overloads:
        """With a column for each of `flows`."""
        if self._table is None:
            return self._rating.overloads(states, periods)
        flows_mw = states[:, self._controls] @ self._table.T
        over_mw = flows_mw - self._most_mw[periods]
        return Overloads(np.maximum(over_mw, self._least_mw[periods] - flows_mw))
