"""The rows that join the regions, in a form that is the same for every period.

Equations (13) and (52) of the paper.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.linalg import qr

from tieline.arrays import Floats
from tieline.messages.ties import Tie


class Coupling:
    """Σ over regions of border_rows @ border + flow_rows @ flow = target, all in MW.

    A region's border is its imports, then its angles. Each tie has a row for each end, whose import
    follows the flow. An AC tie also obeys flow = b × (θ_from − θ_to − shift), but the angles of an
    island are known only up to a free offset. The offsets absorb that law on a spanning tree of the
    ties, which leaves a row for each tie that closes a loop.
    """

    def __init__(self, ties: Sequence[Tie], islands: Mapping[str, list[list[str]]]) -> None:
        self.ties = list(ties)
        self._position = {tie.id: index for index, tie in enumerate(ties)}
        self._susceptance = np.array([tie.susceptance_mw_per_rad for tie in ties])
        self._loops = self._loop_rows(islands)
        self.min_flow_mw, self.max_flow_mw = np.reshape([t.flow_limits_mw for t in ties], (-1, 2)).T
        terms = [tie.import_terms(tie.from_region) for tie in ties]
        terms += [tie.import_terms(tie.to_region) for tie in ties]
        gain, offset = np.reshape(terms, (-1, 2)).T
        ends = np.tile(np.eye(len(ties)), (2, 1))
        self.flow_rows = -np.vstack([gain[:, None] * ends, self._loops])
        shift_mw = self._susceptance * [tie.shift_rad for tie in ties]
        self.target = np.concatenate([offset, self._loops @ shift_mw])
        self.row_ties = np.vstack([ends, np.eye(len(ties))[self._closing]])
        """Row × tie: the tie that is to blame if the row cannot hold."""

    def positions(self, tie_ids: Sequence[str]) -> list[int]:
        return [self._position[tie] for tie in tie_ids]

    def border_rows(self, region: str, tie_ids: Sequence[str]) -> Floats:
        """Row × (imports, angles) for a region whose tables list its ties in this order."""
        count = len(self.ties)
        ends = np.zeros((2 * count, len(tie_ids)))
        for column, tie in enumerate(self.positions(tie_ids)):
            ends[tie + count * (self.ties[tie].to_region == region), column] = 1
        angles = self._loops @ self._driven_mw(region, tie_ids)
        return np.block([[ends, np.zeros(ends.shape)], [np.zeros(angles.shape), angles]])

    def arrival_prices(self, duals: Floats) -> Floats:
        """Period × tie: what a MW of import is worth to the region at the tie's second end."""
        return -duals[:, len(self.ties) : 2 * len(self.ties)]

    def least_value(self, duals: Floats) -> float:
        """The least of Σ duals · (target − flow_rows @ flow) over the flows within their limits.

        Added to the regions' priced optima, it is the Lagrangian bound for these duals.
        """
        slopes = -duals @ self.flow_rows
        flows = np.minimum(slopes * self.min_flow_mw, slopes * self.max_flow_mw)
        return float((duals @ self.target).sum() + flows.sum())

    def _driven_mw(self, region: str, tie_ids: Sequence[str]) -> Floats:
        """Tie × given tie: the flow that a radian at the region's end of the given tie drives."""
        driven = np.zeros((len(self.ties), len(tie_ids)))
        for column, tie in enumerate(self.positions(tie_ids)):
            sign = 1 if self.ties[tie].from_region == region else -1
            driven[tie, column] = sign * self._susceptance[tie]
        return driven

    def _loop_rows(self, islands: Mapping[str, list[list[str]]]) -> Floats:
        """Loop × tie: the combinations of the ties' laws from which all offsets cancel.

        Pivoting puts the stiffest ties in the tree, which keeps the coefficients small.
        """
        columns = [
            self._driven_mw(region, island).sum(axis=1)
            for region, groups in islands.items()
            for island in groups
        ]
        ac = np.flatnonzero(self._susceptance)
        offsets = np.reshape(columns, (len(columns), len(self.ties)))[:, ac]
        rank = np.linalg.matrix_rank(np.sign(offsets)) if len(ac) else 0
        order = qr(offsets, mode="r", pivoting=True)[1]
        tree, closing = order[:rank], np.sort(order[rank:])
        paths = np.linalg.lstsq(np.sign(offsets[:, tree]), np.sign(offsets[:, closing]))[0].round()
        stiffness = abs(self._susceptance[ac])
        self._closing = ac[closing]
        loops = np.eye(len(self.ties))[self._closing]
        loops[:, ac[tree]] = -paths.T * stiffness[closing, None] / stiffness[tree]
        return loops
