"""The two equations of the DC power flow that a region's state must meet in every period.

`injection` is the sparse bus × state matrix that turns a state into MW at each bus, and
`demand_mw` is period × bus.
"""

from typing import Any

import numpy as np
from scipy import sparse

from tieline.arrays import Floats
from tieline_agent.model.grid import Grid
from tieline_agent.model.limits.forms import Equation


class Balance(Equation):
    """In each island: Σ outputs + Σ imports + what HVDC links bring = Σ demand.

    Equation (3) of the paper.
    """

    breaches = ("shortfall", "surplus")

    def __init__(self, grid: Grid, injection: Any, demand_mw: Floats) -> None:
        first_buses = np.array(list(grid.position))[np.unique(grid.island, return_index=True)[1]]
        self.ids = [f"the island of bus {bus}" for bus in first_buses]
        if grid.islands == 1:
            self.ids = ["the region"]
        in_island = sparse.eye_array(grid.islands, format="csc")[:, grid.island]
        self.matrix = sparse.csr_array(in_island @ injection)
        self.target = (in_island @ demand_mw.T).T


class BorderAngle(Equation):
    """For each tie: angle term = |susceptance| × (θ at its bus − θ at its island's first AC tie),
    where θ is the power flow's answer to the state's injections less the demand.

    Equation (4) of the paper. A limit on the angle across a branch is part of its `BranchRating`.
    """

    breaches = ("angle", "angle")

    def __init__(
        self,
        grid: Grid,
        injection: Any,
        demand_mw: Floats,
        tie_ids: list[str],
        weights: Any,
        columns: slice,
    ) -> None:
        """`weights` is tie × bus, and gives the angle terms from θ. They stand in `columns`."""
        self.ids = tie_ids
        matrix = -(injection.T @ grid.angle_response(weights).T).T
        matrix[:, columns] = np.eye(len(tie_ids))
        self.matrix = sparse.csr_array(matrix)
        self.target = (weights @ grid.angles_rad(-demand_mw).T).T
