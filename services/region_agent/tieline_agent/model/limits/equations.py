"""The two equations of the DC power flow that a region's state must meet in every period.

`injection` is the sparse bus × state matrix that turns a state into MW at each bus, and
`demand_mw` is period × bus.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from tieline.arrays import Floats
from tieline.messages.ties import Tie
from tieline_agent.model.grid import Grid
from tieline_agent.model.limits.forms import Equation
from tieline_agent.model.topology import Topologies


class Balance(Equation):
    """In each island: Σ outputs + Σ imports + what HVDC links bring = Σ demand.

    Equation (3) of the paper.
    """

    breaches = ("shortfall", "surplus")

    def __init__(self, topologies: Topologies, injection: Any, demand_mw: Floats) -> None:
        """A period with fewer islands than another has empty rows for the rest."""
        grids, self.topology = [one.grid for one in topologies.each], topologies.of_period
        count = max(grid.islands for grid in grids)
        self._names = [_island_names(grid) + [""] * (count - grid.islands) for grid in grids]
        self.ids = self._names[0]
        in_island = [sparse.eye_array(count, format="csc")[:, grid.island] for grid in grids]
        self.matrices = [sparse.csr_array(one @ injection) for one in in_island]
        self.target = np.zeros((len(demand_mw), count))
        for period, alike in topologies.groups():
            self.target[alike] = (in_island[self.topology[period]] @ demand_mw[alike].T).T

    def names(self, period: int) -> list[str]:
        return self._names[self.topology[period]]


def _island_names(grid: Grid) -> list[str]:
    first_buses = np.array(list(grid.position))[np.unique(grid.island, return_index=True)[1]]
    if grid.islands == 1:
        return ["the region"]
    return [f"the island of bus {bus}" for bus in first_buses]


class BorderAngle(Equation):
    """For each tie: angle term = |susceptance| × (θ at its bus − θ at its island's first AC tie),
    where θ is the power flow's answer to the state's injections less the demand.

    Equation (4) of the paper. A limit on the angle across a branch is part of its `BranchRating`.
    """

    breaches = ("angle", "angle")

    def __init__(
        self,
        topologies: Topologies,
        injection: Any,
        demand_mw: Floats,
        ties: Sequence[Tie],
        at_border: Any,
        columns: slice,
    ) -> None:
        """`at_border` is bus × tie, with a one where each ends. The terms stand in `columns`."""
        self.ids, self.topology = [tie.id for tie in ties], topologies.of_period
        self.matrices, self.target = [], np.zeros((len(demand_mw), len(ties)))
        stiffness = np.array([abs(tie.susceptance_mw_per_rad) for tie in ties])
        for period, alike in topologies.groups():
            topology = topologies.at(period)
            differences = (at_border - at_border[:, topology.reference]).T
            weights = differences.multiply(stiffness[:, None]).tocsr()
            matrix = -(injection.T @ topology.grid.angle_response(weights).T).T
            matrix[:, columns] = np.eye(len(ties))
            self.matrices.append(sparse.csr_array(matrix))
            self.target[alike] = (weights @ topology.grid.angles_rad(-demand_mw[alike]).T).T
