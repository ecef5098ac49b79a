"""A region with its ties attached: everything that is linear in one period's controls."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tieline.arrays import Floats, Ints
from tieline.errors import MismatchError
from tieline.messages.ties import Tie
from tieline_agent.model.region import Region


class System:
    """Equations (3)-(6) and (8) for a state x = (outputs, link flows, imports, angle terms).

    A tie's angle term is its border angle, less that of its island's first AC tie, times the size
    of its susceptance. That makes it a quantity in MW, like every other variable.
    """

    def __init__(self, region: Region, name: str = "", ties: Sequence[Tie] = ()) -> None:
        self.region, self.name, self.ties = region, name, list(ties)
        grid, fleet = region.grid, region.fleet
        edges = np.cumsum([0, len(fleet.ids), len(region.links), len(ties), len(ties)]).tolist()
        self.outputs, self.links, self.imports, self.angles = map(slice, edges, edges[1:])
        self.size = edges[-1]

        border = grid.at_buses([region.tie_ends[tie.id].bus for tie in ties])
        idle = sparse.csr_array(border.shape)
        self._injection = sparse.hstack([region.injection, border, idle], "csr")
        self.stiffness = np.array([abs(tie.susceptance_mw_per_rad) for tie in ties])
        self.tie_island: Ints = (border.T @ grid.island).astype(int)
        ac = np.flatnonzero(self.stiffness)
        self.islands = [ac[self.tie_island[ac] == i] for i in dict.fromkeys(self.tie_island[ac])]
        """The positions of the AC ties, by island."""
        reference = np.arange(len(ties))
        for members in self.islands:
            reference[members] = members[0]
        terms = (border - border[:, reference]).T.multiply(self.stiffness[:, None]).tocsr()

        in_island = sparse.csr_array((np.ones(len(grid.island)), (grid.island, np.arange(len(grid.island)))))
        definition = -(self._injection.T @ grid.angle_response(terms).T).T
        definition[:, self.angles] = np.eye(len(ties))
        self.equations = sparse.vstack([in_island @ self._injection, definition], "csr")
        """Balance (3) per island, then the definition (4) of each angle term."""
        unloaded = terms @ grid.angles_rad(-region.demand_mw).T
        self.targets: Floats = np.vstack([in_island @ region.demand_mw.T, unloaded]).T
        """Period × equation: the right-hand sides."""
        self.base_flow_mw = grid.flows_mw(-region.demand_mw)
        """Period × branch: the flows when the state is zero."""

        self.low, self.high = self._limits()
        """Period × state."""

    @classmethod
    def attached(cls, region: Region, name: str, ties: Sequence[Tie]) -> "System":
        """Attach the register's ties, which must be exactly the operator's."""
        ours = {(end.id, end.neighbour) for end in region.tie_ends.values()}
        theirs = {(tie.id, tie.neighbour_of(name)) for tie in ties}
        foreign = [tie.id for tie in ties if name not in (tie.from_region, tie.to_region)]
        if disputed := sorted({tie for tie, _ in theirs - ours}.union(foreign)):
            raise MismatchError(
                f"the region does not have these ties to these neighbours: {', '.join(disputed)}"
            )
        if len(ours) != len(ties):
            raise MismatchError(f"the region has {len(ours)} ties; the register has {len(ties)}")
        return cls(region, name, ties)

    def _limits(self) -> tuple[Floats, Floats]:
        others = [(link.min_mw, link.max_mw) for link in self.region.links]
        others += [tie.import_limits_mw(self.name) for tie in self.ties]
        others += [(-np.inf, np.inf)] * len(self.ties)
        rest = np.tile(np.reshape(others, (-1, 2)), (self.region.horizon.periods, 1, 1))
        low, high = self.region.fleet.reachable_mw()
        return np.hstack([low, rest[..., 0]]), np.hstack([high, rest[..., 1]])

    def flows_mw(self, states: Floats, periods: Ints) -> Floats:
        """Branch flows, for one state in each of the given periods."""
        injection = (self._injection @ states.T).T - self.region.demand_mw[periods]
        return self.region.grid.flows_mw(injection)

    def flow_rows(self, branches: Ints) -> Floats:
        """Branch × state: the coefficients of (5)-(6)."""
        rows: Floats = (self._injection.T @ self.region.grid.flow_response(branches).T).T
        return rows

    def angles_rad(self, states: Floats) -> Floats:
        """The border angles that the angle terms stand for."""
        return states[..., self.angles] / np.where(self.stiffness, self.stiffness, 1)
