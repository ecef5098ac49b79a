"""The rows that join the regions, (13) and (52), in a form that is the same for every period."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tieline.arrays import Floats
from tieline.messages.ties import Tie


class Coupling:
    """Σ over regions of border · border_rows + flow · flow_rows + offset · offset_rows = target.

    A region's border is its imports, then its angles. Each tie has three rows, all in MW: each
    end's import follows the flow, and, for AC, flow = b × (θ_from − θ_to − shift). The angles of
    an island are known only up to an offset, which is free.
    """

    def __init__(self, ties: Sequence[Tie], islands: Mapping[str, list[list[str]]]) -> None:
        self.ties = list(ties)
        count = len(ties)
        self.susceptance = np.array([tie.susceptance_mw_per_rad for tie in ties])
        ac = np.flatnonzero(self.susceptance)
        self.row_tie = np.concatenate([np.arange(count), np.arange(count), ac])
        self.rows = len(self.row_tie)
        self.angle_row = dict(zip(ac.tolist(), range(2 * count, self.rows), strict=True))
        terms = [tie.import_terms(tie.from_region) for tie in ties]
        terms += [tie.import_terms(tie.to_region) for tie in ties]
        terms += [(1.0, self.susceptance[tie] * ties[tie].shift_rad) for tie in ac]
        gain, self.target = np.reshape(terms, (-1, 2)).T
        entries = -gain, (np.arange(self.rows), self.row_tie)
        self.flow_rows = sparse.csr_array(entries, (self.rows, count))
        self.min_flow_mw, self.max_flow_mw = np.reshape([t.flow_limits_mw for t in ties], (-1, 2)).T
        self._position = {tie.id: index for index, tie in enumerate(ties)}
        self.offset_rows = self._offset_rows(islands)

    def border_rows(self, region: str, tie_ids: Sequence[str]) -> Floats:
        """Row × (imports, angles) for a region whose tables list its ties in this order."""
        rows = np.zeros((self.rows, 2 * len(tie_ids)))
        for column, tie_id in enumerate(tie_ids):
            tie = self._position[tie_id]
            arrives = self.ties[tie].to_region == region
            rows[tie + arrives * len(self.ties), column] = 1
            if tie in self.angle_row:
                sign = -1 if arrives else 1
                rows[self.angle_row[tie], len(tie_ids) + column] = sign * self.susceptance[tie]
        return rows

    def _offset_rows(self, islands: Mapping[str, list[list[str]]]) -> Floats:
        """A column per island, scaled to MW, less one reference in each synchronous area."""
        columns = [
            self.border_rows(region, island)[:, len(island) :].sum(axis=1)
            for region, groups in islands.items()
            for island in groups
        ]
        rows = np.reshape(columns, (len(columns), self.rows)).T
        _, area = connected_components(sparse.csr_array(abs(rows.T) @ abs(rows)))
        rows = np.delete(rows, np.unique(area, return_index=True)[1], axis=1)
        scaled: Floats = rows / abs(rows).max(axis=0, initial=0)
        return scaled
