"""M2: multi-parametric programming, which walks from one critical region to its neighbours."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from benchmarks.paper.inequalities import NOISE, Inequalities, Model
from tieline.arrays import Floats, Ints
from tieline.errors import InfeasibleError
from tieline.lp import LinearProgram

_STEP_MW = 1e-3
"""How far beyond a facet the next region is sought. A thinner region can be missed."""
_WEIGHT = 1e4
"""Of curtailment, against the seeded costs that make every optimum unique."""


@dataclass(frozen=True)
class CriticalRegion:
    """Imports with one set of active constraints. Their least total z is slope @ P + constant."""

    imports: Inequalities
    slope: Floats
    constant: float


def enumerate_regions(
    model: Model, tell: Callable[[str], None] = lambda _: None
) -> list[CriticalRegion]:
    """Together they cover every schedule of imports that can be dispatched."""
    program = _Parametric(model)
    found: dict[bytes, CriticalRegion] = {}
    waiting = deque([program.inner_point()])
    while waiting:
        active = program.active_at(waiting.popleft())
        if active is not None and active.tobytes() not in found:
            region = found[active.tobytes()] = program.region(active)
            waiting.extend(_beyond_facets(region.imports))
            tell(f"{len(found):,} critical regions, {len(waiting):,} facets still to cross")
    return list(found.values())


class _Parametric:
    """The least curtailment as an LP in the outputs, with the imports as parameters."""

    def __init__(self, model: Model) -> None:
        self._model, count, given = model, model.imports, model.constraints
        rows, self._limits = given.with_bounds_as_rows(slice(count, None))
        self._on_imports, self._on_outputs = rows[:, :count], sparse.csr_array(rows[:, count:])
        self._low, self._high, self._z = given.low[:count], given.high[:count], model.z_rows.sum(0)
        self._rng, self._lp = np.random.default_rng(0), LinearProgram()
        cost = _WEIGHT * self._z[count:] + self._rng.uniform(1, 2, len(self._z) - count)
        self._lp.add_columns(cost, -np.inf, np.inf)
        self._rows = self._lp.add_rows(self._on_outputs, -np.inf, self._limits)

    def inner_point(self) -> Floats:
        """A seeded mix of extreme schedules, which lies on no border between regions."""
        given, count, lp = self._model.constraints, self._model.imports, LinearProgram()
        imports = lp.add_columns(0.0, given.low, given.high)[:count]
        lp.add_rows(given.rows, -np.inf, given.limits)
        points = []
        for direction in np.vstack([np.eye(count), -np.eye(count)]):
            lp.set_costs(imports, direction)
            points.append(lp.solve().values[imports])
        return self._rng.dirichlet(np.ones(len(points))) @ np.array(points)

    def active_at(self, imports: Floats) -> Ints | None:
        """The optimal basis; None if these imports cannot be dispatched."""
        if (imports < self._low).any() or (imports > self._high).any():
            return None
        self._lp.set_row_bounds(self._rows, -np.inf, self._limits - self._on_imports @ imports)
        try:
            duals = self._lp.solve().duals
        except InfeasibleError:
            return None
        return np.sort(np.argsort(-abs(duals))[: self._on_outputs.shape[1]])

    def region(self, active: Ints) -> CriticalRegion:
        right = np.column_stack([-self._on_imports[active], self._limits[active]])
        outputs = linalg.solve(self._on_outputs[active].toarray(), right)
        used, count = self._on_outputs @ outputs, self._model.imports
        rows, limits = self._on_imports + used[:, :-1], self._limits - used[:, -1]
        size = np.linalg.norm(rows, axis=1)
        real = size > 100 * NOISE
        rows, limits = rows[real] / size[real, None], limits[real] / size[real]
        z = self._z[count:] @ outputs + np.append(self._z[:count], self._model.unloaded_z.sum())
        where = Inequalities(rows, limits, self._low, self._high).trimmed()
        return CriticalRegion(where, z[:-1], float(z[-1]))


def _beyond_facets(region: Inequalities) -> Iterator[Floats]:
    """For each row that is a facet, a point just outside its middle. Rows have unit length."""
    rows, limits = region.with_bounds_as_rows(slice(None))
    for normal, limit in zip(region.rows, region.limits, strict=True):
        along = np.linalg.norm(rows - np.outer(rows @ normal, normal), axis=1)
        lp = LinearProgram()
        point = lp.add_columns(0.0, region.low, region.high)
        room = lp.add_columns(-1.0, 0.0, 1 / _STEP_MW)
        lp.add_rows(np.column_stack([rows, along]), -np.inf, limits)
        lp.add_rows(normal[None], limit, limit)
        try:
            values = lp.solve().values
        except InfeasibleError:
            continue
        if values[room] > _STEP_MW:
            yield values[point] + _STEP_MW * normal
