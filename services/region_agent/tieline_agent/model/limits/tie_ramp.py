"""The limit on how fast a tie's flow changes, where one system holds both of its ends.

Between regions the coordinator keeps this limit, so only the central problem has members.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.outages import edges, of_kind
from tieline.tolerances import OVERLOAD_MW
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.forms import Inequality, Instance
from tieline_agent.model.region import Region


class TieRamp(Inequality):
    """|flow(t) − flow(t − 1)| ≤ rate × the period's length, except into or out of its outage.

    Flags are period × tie, for the step into that period.
    """

    breaches = ("tie-ramp", "tie-ramp")
    across_periods = True

    def __init__(
        self, region: Region, rating: BranchRating, links: slice, rates: Mapping[str, float]
    ) -> None:
        """`rates` are in MW per minute, by the id of a branch or of an HVDC link."""
        horizon, link_ids = region.horizon, [link.id for link in region.links]
        self._rating = rating
        self._branches = np.flatnonzero([one in rates for one in region.grid.branch_ids])
        self._links = links.start + np.flatnonzero([one in rates for one in link_ids])
        self.ids = [one for one in (*region.grid.branch_ids, *link_ids) if one in rates]
        free = edges(of_kind(region.outages, "branch"), self.ids, horizon, *[horizon.span] * 2)[:-1]
        free[0] = True
        step_mw = horizon.period_minutes * np.array([rates[one] for one in self.ids])
        self._step_mw: Floats = np.where(free, np.inf, step_mw)

    def no_rows(self, periods: Ints) -> Flags:
        return np.zeros(self._step_mw.shape, dtype=bool)

    def all_rows(self, periods: Ints) -> Flags:
        return np.isfinite(self._step_mw)

    def broken_rows(self, states: Floats, periods: Ints, present: Flags) -> Flags:
        if not self.ids:
            return self.no_rows(periods)
        branch_mw = self._rating.branch_flows_mw(states, periods)[:, self._branches]
        flow_mw = np.hstack([branch_mw, states[:, self._links]])
        change_mw = abs(np.diff(flow_mw, axis=0, prepend=flow_mw[:1]))
        return (change_mw > self._step_mw + OVERLOAD_MW) & ~present

    def entries(self, wanted: Flags, periods: Ints, columns: Ints) -> Any:
        of_links = np.eye(columns.shape[1])[self._links]
        flows = sparse.block_diag(
            [np.vstack([self._rating.coefficients(self._branches, t), of_links]) for t in periods],
            "csr",
        )
        rows = np.flatnonzero(wanted)
        return flows[rows] - flows[rows - len(self.ids)]

    def bounds(self, wanted: Flags, periods: Ints) -> tuple[Floats, Floats]:
        idle_mw = self._rating.idle_flow_mw[:, self._branches]
        change_mw = np.pad(np.diff(idle_mw, axis=0), ((1, 0), (0, len(self._links))))
        return (-self._step_mw - change_mw)[wanted], (self._step_mw - change_mw)[wanted]

    def instances(self, wanted: Flags, periods: Ints) -> list[Instance]:
        places = zip(np.argwhere(wanted).tolist(), self._step_mw[wanted].tolist(), strict=True)
        return [Instance(self.ids[tie], period, mw, mw) for (period, tie), mw in places]
