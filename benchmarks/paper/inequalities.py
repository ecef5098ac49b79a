"""A region's whole horizon as plain inequalities, which elimination and enumeration start from."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tieline.arrays import Floats
from tieline.lp import LinearProgram
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.equations import Balance
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.system import System

NOISE = 1e-9
"""A smaller coefficient is rounding error."""


@dataclass(frozen=True)
class Inequalities:
    """rows @ y ≤ limits, and low ≤ y ≤ high."""

    rows: Floats
    limits: Floats
    low: Floats
    high: Floats

    def trimmed(self) -> "Inequalities":
        """Without the rows that the bounds alone imply."""
        most = self.rows.clip(min=0) @ self.high + self.rows.clip(max=0) @ self.low
        needed = most > self.limits + NOISE
        return Inequalities(self.rows[needed], self.limits[needed], self.low, self.high)

    def with_bounds_as_rows(self, columns: slice) -> tuple[Floats, Floats]:
        unit = np.eye(len(self.low))[columns]
        limits = np.concatenate([self.limits, self.high[columns], -self.low[columns]])
        return np.vstack([self.rows, unit, -unit]), limits

    def maximum(self, direction: Floats) -> float:
        lp = LinearProgram()
        lp.add_columns(-direction, self.low, self.high)
        lp.add_rows(self.rows, -np.inf, self.limits)
        return -lp.solve().objective


@dataclass(frozen=True)
class Model:
    """Over y = (every period's imports, then every period's outputs but one)."""

    constraints: Inequalities
    imports: int
    """How many of the variables are imports."""
    z_rows: Floats
    most_z: Floats
    unloaded_z: Floats
    """Each period's curtailment is z_rows @ y + unloaded_z."""


def horizon_model(system: System) -> Model:
    """Equations (3), (5)-(9) and (12), with the balance solved for each period's first unit."""
    if system.grid.islands > 1 or system.link_ids:
        raise ValueError("the comparators take one island with no HVDC link")
    fleet, (periods, size) = system.fleet, system.low.shape
    each, unit = sparse.eye_array(periods), np.eye(size)
    balanced = unit - np.outer(unit[0], system.limit(Balance).matrix(0).toarray()[0])
    parts = balanced[:, system.imports], balanced[:, 1 : system.outputs.stop]
    to_states = sparse.hstack([sparse.kron(each, part) for part in parts], "csr")
    at_zero = np.outer(system.limit(Balance).target[:, 0], unit[0]).ravel()

    rows, least, most = _state_rows(system)
    dense, shift = (rows @ to_states).toarray(), rows @ at_zero
    dense[abs(dense) < NOISE] = 0
    low, high = (
        np.append(bound[:, system.imports], bound[:, 1 : system.outputs.stop])
        for bound in (system.low, system.high)
    )
    limits = np.concatenate([most - shift, shift - least])
    constraints = Inequalities(np.vstack([dense, -dense]), limits, low, high).trimmed()
    used = sparse.kron(each, fleet.renewable[None] @ unit[system.outputs], "csr")
    available = fleet.max_mw @ fleet.renewable
    z_rows = -(used @ to_states).toarray()
    imports = periods * len(system.ties)
    return Model(constraints, imports, z_rows, available, available - used @ at_zero)


def _state_rows(system: System) -> tuple[sparse.csr_array, Floats, Floats]:
    """The first unit's limits, the branches and the ramps, over all periods' states."""
    rating, ramp = system.limit(BranchRating), system.limit(Ramp)
    (periods, size), slow = system.low.shape, ramp.slow_units
    each, unit = sparse.eye_array(periods), np.eye(size)
    flows = rating.coefficients(np.arange(len(rating.ids)))
    steps = sparse.kron(np.diff(np.eye(periods), axis=0), unit[slow], "csr")
    rows = sparse.vstack([sparse.kron(each, unit[:1]), sparse.kron(each, flows), steps], "csr")
    least, most = (
        np.r_[own[:, 0], np.ravel(mw - rating.idle_flow_mw), np.ravel(step_mw[1:-1, slow])]
        for own, mw, step_mw in (
            (system.low, rating.low, -ramp.down_mw),
            (system.high, rating.high, ramp.up_mw),
        )
    )
    return rows, least, most
