"""How grouped regions share each group's import among its ties, with θ = θ⁰ + Y·P.

Such a region has a variable P for each tie, boxed by its published range, and a row for each group:
its ties' imports sum to the mixed P̃. The coupling rows see its border like any other, so their
duals still price every tie and angle.
"""

from collections.abc import Sequence

import numpy as np

from tieline.arrays import Floats
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.hull import Hull


class Share:
    """One grouped region."""

    def __init__(self, hull: Hull) -> None:
        grouping, count = hull.grouping, len(hull.ties)
        assert grouping is not None
        members = [[tie in group for tie in hull.ties] for group in grouping.groups]
        self.members: Floats = np.array(members, dtype=float)
        """Group × tie."""
        self.to_border = np.vstack([np.eye(count), grouping.angle_response])
        """(Imports, angles) × tie: what P adds to the border."""
        self.least_mw: Floats = np.array(grouping.least_import_mw)
        self.most_mw: Floats = np.array(grouping.most_import_mw)

    def border(self, mixed: Floats, import_mw: Floats) -> Floats:
        """Period × (imports, angles), from the mixed (P̃, θ⁰) and the ties' imports."""
        border = import_mw @ self.to_border.T
        border[:, import_mw.shape[1] :] += mixed[:, len(self.members) :]
        return border

    def mismatch_mw(self, mixed: Floats, import_mw: Floats) -> Floats:
        """Period × tie: how far it is out of range, and its part of what its group misses."""
        missing = abs(import_mw @ self.members.T - mixed[:, : len(self.members)])
        outside = abs(import_mw - import_mw.clip(self.least_mw, self.most_mw))
        mismatch: Floats = outside + (missing / self.members.sum(axis=1)) @ self.members
        return mismatch


class Sharing:
    """All regions' columns on the coupling rows and, below those, on the rows of the groups."""

    def __init__(self, coupling: Coupling, hulls: Sequence[Hull], periods: int) -> None:
        self._coupling, self._hulls = coupling, hulls
        self._shares = {one: Share(hull) for one, hull in enumerate(hulls) if hull.grouping}
        shares, top = self._shares.values(), coupling.height
        self.groups = sum(len(share.members) for share in shares)
        self.border_rows = [coupling.border_rows(hull.region, hull.ties) for hull in hulls]
        below = (0, 0), (0, self.groups), (0, 0)
        self.vertex_rows = [rows.like(np.pad(rows.each, below)) for rows in self.border_rows]
        """By region: row × the imports and angles of a vertex."""
        like, topologies = coupling.flow_rows.like, len(coupling.flow_rows.each)
        columns = [np.zeros((topologies, top + self.groups, 0))]
        for one, share in self._shares.items():
            rows, (groups, ties) = self.vertex_rows[one].each, share.members.shape
            own = np.tile(np.eye(rows.shape[1])[:, top : top + groups], (topologies, 1, 1))
            self.vertex_rows[one] = like(np.dstack([-own, rows[..., ties:]]))
            columns.append(rows @ share.to_border + own @ share.members)
            top += groups
        self.import_rows = like(np.dstack(columns))
        """Row × the ties of all grouped regions."""
        self.least_mw = np.hstack([np.zeros((periods, 0)), *(one.least_mw for one in shares)])
        self.most_mw = np.hstack([np.zeros((periods, 0)), *(one.most_mw for one in shares)])

    def settle(
        self, mixed: list[Floats], import_mw: Floats, flow_mw: Floats
    ) -> tuple[list[Floats], Floats]:
        """Each region's border, and by how much they miss each tie in each period."""
        coupling, borders = self._coupling, list(mixed)
        mismatch_mw = np.zeros(flow_mw.shape)
        for one, share in self._shares.items():
            ties = self._hulls[one].ties
            own, import_mw = np.split(import_mw, [len(ties)], axis=1)
            borders[one] = share.border(mixed[one], own)
            mismatch_mw[:, coupling.positions(ties)] += share.mismatch_mw(mixed[one], own)
        missing = coupling.target - coupling.flow_rows.times(flow_mw)
        for border, rows in zip(borders, self.border_rows, strict=True):
            missing -= rows.times(border)
        return borders, mismatch_mw + coupling.row_ties.priced(abs(missing))
