"""M3 and M4: the facet-by-facet search, over all periods at once or in blocks of them."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from benchmarks.paper.regions import SEED, Subject
from tieline.arrays import Floats
from tieline.messages.publication import Envelope, Publication, VertexSet
from tieline_agent.method.grouped.polytope import Polytope, explore
from tieline_agent.method.plans import PLAN_LIMITS
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.system import System
from tieline_agent.verification.sampling import Sampler

_UNCAPPED = {"most_vertices": 100_000, "most_facets": 10**100}


def search_horizon(system: System, tell: Callable[[str], None] = lambda _: None) -> Polytope:
    """The region in (every period's imports, every period's z), with the true ramps."""
    support = _Support(system, tell)
    return explore(support, support.dimension, **_UNCAPPED)


def search_blocks(system: System, length: int) -> list[Polytope]:
    """A region for each block of periods. Ramps hold within a block, and are ignored between."""
    starts = range(0, len(system.low), length)
    supports = [_Support(system.window(slice(start, start + length))) for start in starts]
    return [explore(support, support.dimension) for support in supports]


def sample_blocks(subject: Subject, blocks: list[Polytope], samples: int) -> dict[str, object]:
    """Count the feasible points, with the sampler and the checker of `tieline verify`."""
    checker, ties = subject.checker(), len(subject.ties)
    verdicts: dict[str, list[bool]] = {}
    for point in islice(Sampler(_as_periods(blocks), SEED), samples):
        rows = np.column_stack([point.import_mw, point.z])
        imports, z = np.split(rows, [rows.shape[1] // (ties + 1) * ties], axis=1)
        verdicts.setdefault(point.kind, []).append(checker.feasible(imports, z))
    feasible = sum(map(sum, verdicts.values()))
    shares = (f"{kind} {1 - sum(some) / len(some):.0%}" for kind, some in verdicts.items())
    counts = {"samples": samples, "feasible": feasible, "infeasible": samples - feasible}
    return {**counts, "infeasible_by_kind": ", ".join(shares)}


def _as_periods(blocks: list[Polytope]) -> Publication:
    """Blocks of equal length, laid out for the sampler as if each were one period."""
    sets = [
        VertexSet(
            import_mw=block.vertices[:, :-1].tolist(),
            angle_rad=np.zeros_like(block.vertices[:, :-1]).tolist(),
            z=block.vertices[:, -1].tolist(),
        )
        for block in blocks
    ]
    axes = [str(axis) for axis in range(blocks[0].vertices.shape[1] - 1)]
    return Publication.model_construct(ties=axes, envelopes=[Envelope(periods=sets)])  # type: ignore[call-arg]


class _Support:
    """(42)-(43) over several periods, on the product's own warm LP with lazy branch rows."""

    def __init__(self, system: System, tell: Callable[[str], None] = lambda _: None) -> None:
        self._system, self._problem, self._tell = system, HorizonProblem(system, PLAN_LIMITS), tell
        self._periods, self._solved = len(system.low), 0
        self.dimension = self._periods * (len(system.ties) + 1)

    def __call__(self, directions: Floats) -> Floats:
        points = np.array([self._farthest(direction) for direction in directions])
        self._solved += len(points)
        self._tell(f"{self._solved:,} LPs solved, then a hull in {self.dimension} dimensions")
        return points

    def _farthest(self, direction: Floats) -> Floats:
        system, fleet = self._system, self._system.fleet
        on_imports, on_z = np.split(direction, [self.dimension - self._periods])
        costs = np.zeros(system.low.shape)
        costs[:, system.imports] = -on_imports.reshape(self._periods, -1)
        costs[:, system.outputs] = np.outer(on_z.clip(max=0), fleet.renewable)
        self._problem.lp.set_costs(self._problem.state, costs / (abs(costs).max() or 1))
        states = self._problem.solve()
        z = np.where(on_z > 0, fleet.max_mw @ fleet.renewable, system.z(states))
        return np.append(states[:, system.imports], z)
