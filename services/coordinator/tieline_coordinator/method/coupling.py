"""The rows that join the regions in each period.

Equations (13) and (52) of the paper.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import qr

from tieline.arrays import Floats, Ints, distinct
from tieline.messages.ties import Tie
from tieline_coordinator.method.period_matrix import PeriodMatrix
from tieline_coordinator.method.tie_limits import TieLimits

Islands = tuple[tuple[str, tuple[str, ...]], ...]
"""Of one period: each island's region, and the AC ties in service that end in it."""


class Coupling:
    """Σ over regions of border_rows @ border + flow_rows @ flow = target, all in MW.

    A region's border is its imports, then its angles. Each tie has a row for each end, whose import
    follows the flow. An AC tie also obeys flow = b × (θ_from − θ_to − shift), but the angles of an
    island are known only up to a free offset. The offsets absorb that law on a spanning tree of the
    ties, which leaves a row for each tie that closes a loop. Where outages leave a period fewer
    loops than another has, the rest of its rows are empty.
    """

    def __init__(
        self,
        ties: Sequence[Tie],
        limits: TieLimits,
        islands: Mapping[str, Sequence[list[list[str]]]],
    ) -> None:
        """`islands` are by region and period."""
        self.ties, self.limits = list(ties), limits
        self._position = {tie.id: index for index, tie in enumerate(ties)}
        self._susceptance = np.array([tie.susceptance_mw_per_rad for tie in ties])
        periods = range(len(limits.in_service))
        layouts, topology = distinct(self._in_service(islands, period) for period in periods)
        found = [self._loop_rows(layout) for layout in layouts]
        self._loops = np.zeros((len(found), max(len(closing) for _, closing in found), len(ties)))
        blamed = self._loops.copy()
        for number, (loops, closing) in enumerate(found):
            self._loops[number, : len(closing)] = loops
            blamed[number, np.arange(len(closing)), closing] = 1

        terms = [tie.import_terms(tie.from_region) for tie in ties]
        terms += [tie.import_terms(tie.to_region) for tie in ties]
        gain, offset = np.reshape(terms, (-1, 2)).T
        ends = np.tile(np.eye(len(ties)), (len(found), 2, 1))
        self.flow_rows = PeriodMatrix(-np.hstack([gain[:, None] * ends, self._loops]), topology)
        shift_mw = self._susceptance * [tie.shift_rad for tie in ties]
        offsets = offset * np.tile(limits.in_service, 2)
        self.target = np.hstack([offsets, (self._loops @ shift_mw)[topology]])
        """Period × row."""
        self.row_ties = self.flow_rows.like(np.hstack([ends, blamed]))
        """Row × tie: the tie that is to blame if the row cannot hold."""

    @property
    def height(self) -> int:
        return self.target.shape[1]

    def positions(self, tie_ids: Sequence[str]) -> list[int]:
        return [self._position[tie] for tie in tie_ids]

    def border_rows(self, region: str, tie_ids: Sequence[str]) -> PeriodMatrix:
        """Row × (imports, angles) for a region whose tables list its ties in this order."""
        count, own = len(self.ties), len(tie_ids)
        rows = np.zeros((len(self._loops), self.height, 2 * own))
        for column, tie in enumerate(self.positions(tie_ids)):
            rows[:, tie + count * (self.ties[tie].to_region == region), column] = 1
        rows[:, 2 * count :, own:] = self._loops @ self._driven_mw(region, tie_ids)
        return self.flow_rows.like(rows)

    def arrival_prices(self, duals: Floats) -> Floats:
        """Period × tie: what a MW of import is worth to the region at the tie's second end."""
        return -duals[:, len(self.ties) : 2 * len(self.ties)]

    def least_value(self, duals: Floats) -> float:
        """The least of Σ duals · (target − flow_rows @ flow) over the flows within their limits.

        Added to the regions' priced optima, it is the Lagrangian bound for these duals. It leaves
        out the ties' ramps, which can only lower it.
        """
        slopes = -self.flow_rows.priced(duals)
        flows = np.minimum(slopes * self.limits.low_mw, slopes * self.limits.high_mw)
        return float((duals * self.target).sum() + flows.sum())

    def _in_service(self, islands: Mapping[str, Sequence[list[list[str]]]], period: int) -> Islands:
        live = self.limits.in_service[period]
        return tuple(
            (region, tuple(tie for tie in island if live[self._position[tie]]))
            for region, by_period in islands.items()
            for island in by_period[period]
        )

    def _driven_mw(self, region: str, tie_ids: Sequence[str]) -> Floats:
        """Tie × given tie: the flow that a radian at the region's end of the given tie drives."""
        driven = np.zeros((len(self.ties), len(tie_ids)))
        for column, tie in enumerate(self.positions(tie_ids)):
            sign = 1 if self.ties[tie].from_region == region else -1
            driven[tie, column] = sign * self._susceptance[tie]
        return driven

    def _loop_rows(self, islands: Islands) -> tuple[Floats, Ints]:
        """Loop × tie: the combinations of the ties' laws from which all offsets cancel. Then the
        tie that closes each loop.

        Pivoting puts the stiffest ties in the tree, which keeps the coefficients small.
        """
        columns = [self._driven_mw(region, island).sum(axis=1) for region, island in islands]
        offsets = np.reshape(columns, (len(columns), len(self.ties)))
        ac = np.flatnonzero(offsets.any(axis=0))
        offsets = offsets[:, ac]
        rank = np.linalg.matrix_rank(np.sign(offsets)) if len(ac) else 0
        order = qr(offsets, mode="r", pivoting=True)[1]
        tree, closing = order[:rank], np.sort(order[rank:])
        paths = np.linalg.lstsq(np.sign(offsets[:, tree]), np.sign(offsets[:, closing]))[0].round()
        stiffness = abs(self._susceptance[ac])
        loops = np.eye(len(self.ties))[ac[closing]]
        loops[:, ac[tree]] = -paths.T * stiffness[closing, None] / stiffness[tree]
        return loops, ac[closing]
