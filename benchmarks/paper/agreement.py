"""Compare regions by how far each reaches in seeded directions, which determines a convex set."""

import numpy as np

from benchmarks.paper.elimination import eliminate
from benchmarks.paper.inequalities import horizon_model
from benchmarks.paper.parametric import enumerate_regions
from benchmarks.paper.regions import SEED, Subject
from benchmarks.paper.vertices import search_horizon
from tieline.arrays import Floats
from tieline_agent.method.grouped.region import grouped_region

SAME_MW = 1e-3


def reaches_mw(subject: Subject, count: int) -> dict[str, Floats]:
    """By method, the most of direction · (imports, z). No two ties may share a group.

    M2 knows only the least total z, so every direction puts one negative weight on all the z.
    """
    system, rng = subject.system(), np.random.default_rng(SEED)
    model, periods = horizon_model(system), len(system.low)
    on_imports, on_z = rng.normal(size=(count, model.imports)), -rng.exponential(size=count)
    directions = np.column_stack([on_imports, np.outer(on_z, np.ones(periods))])
    critical, projected = enumerate_regions(model), eliminate(model)
    (slices,) = grouped_region(system, [[tie.id] for tie in system.ties], "widest").envelopes
    ours = [
        (one.polytope.vertices @ np.column_stack([own, on_z]).T).max(axis=0)
        for one, own in zip(slices, np.split(on_imports, periods, axis=1), strict=True)
    ]
    parametric = [
        max(one.imports.maximum(own + z * one.slope) + z * one.constant for one in critical)
        for own, z in zip(on_imports, on_z, strict=True)
    ]
    return {
        "M1": np.sum(ours, axis=0),
        "M2": np.array(parametric),
        "M3": (search_horizon(system).vertices @ directions.T).max(axis=0),
        "M5": np.array([projected.maximum(direction) for direction in directions]),
    }
