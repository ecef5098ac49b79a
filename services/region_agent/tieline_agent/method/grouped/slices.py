"""Each period of each envelope as the convex hull of points (P̃, z): groups' imports, and z.

Equation (44) of the paper.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from tieline.arrays import Flags, Floats
from tieline_agent.method.grouped.extremes import Extremes
from tieline_agent.method.grouped.polytope import MOST_FACETS, MOST_VERTICES, Polytope, search
from tieline_agent.method.tasks import Mapper, windows
from tieline_agent.model.aggregate import Aggregate


@dataclass(frozen=True)
class Slice:
    """One period of one envelope. As in (11), z may be anything from its least up to a ceiling."""

    polytope: Polytope
    states: Floats
    """Vertex × state: a feasible state with the vertex's imports, and with no more than its z."""
    base_angle_rad: Floats
    """Vertex × tie: θ⁰, the border angles caused by everything but the ties' imports."""


@dataclass(frozen=True)
class _Task:
    system: Aggregate
    levels: Floats
    """(Low, high) × envelope × period × state."""
    watched: Flags
    effort: float


def find_slices(
    system: Aggregate,
    levels: list[tuple[Floats, Floats]],
    watched: Flags,
    effort: float,
    mapper: Mapper,
) -> tuple[list[list[Slice]], Flags]:
    """Envelope × period slices, and the period × branch flags of all that has been seen to bind."""
    bounds = np.array(levels).swapaxes(0, 1)
    tasks = [
        _Task(system.window(one), bounds[:, :, one], watched[one], effort)
        for one in windows(len(watched))
    ]
    done = list(mapper(_carry_out, tasks))
    envelopes = [[one for part, _ in done for one in part[index]] for index in range(len(levels))]
    return envelopes, watched | np.vstack([binding for _, binding in done])


def _carry_out(task: _Task) -> tuple[list[list[Slice]], Flags]:
    """All searches advance in step, so that each pass is one call of the solver."""
    system, (envelopes, periods) = task.system, task.levels.shape[1:3]
    caps = ceil(task.effort * MOST_VERTICES), ceil(task.effort * MOST_FACETS)
    searches = {
        key: search(len(system.groups) + 1, most_vertices=caps[0], most_facets=caps[1])
        for key in np.ndindex(envelopes, periods)
    }
    asking = {key: next(steps) for key, steps in searches.items()}
    seen: dict[tuple[int, ...], list[Floats]] = {key: [] for key in searches}
    extremes, slices = Extremes(system, np.any(task.watched, axis=0)), {}
    while asking:
        for key, (points, states) in zip(
            list(asking), _answer(task, extremes, asking), strict=True
        ):
            seen[key].append(states)
            try:
                asking[key] = searches[key].send(points)
            except StopIteration as end:
                del asking[key]
                kept = np.vstack(seen.pop(key))[end.value.sources]
                _, angle_terms = system.published(kept)
                slices[key] = Slice(end.value, kept, system.radians(angle_terms))
    table = [[slices[e, t] for t in range(periods)] for e in range(envelopes)]
    return table, extremes.batch.binding


def _answer(
    task: _Task, extremes: Extremes, asking: dict[tuple[int, ...], Floats]
) -> list[tuple[Floats, Floats]]:
    """For each search, the points that maximise direction · (P̃, z), and their states.

    Equations (42)-(43) of the paper.
    """
    system, counts = task.system, [len(rows) for rows in asking.values()]
    envelope, period = np.repeat(list(asking), counts, axis=0).T
    directions = np.vstack(list(asking.values()))
    low, high = task.levels[:, envelope, period]
    per_group, per_z = directions[:, :-1], directions[:, -1]
    per_import = per_group @ system.membership.T
    states = extremes.states(period, low, high, per_import, per_z)
    z = np.where(per_z > 0, _ceiling(system)[period], system.z(states, period))
    import_mw, _ = system.published(states)
    points = np.column_stack([import_mw, z])
    cuts = np.cumsum(counts)[:-1]
    return list(zip(np.split(points, cuts), np.split(states, cuts), strict=True))


def _ceiling(system: Aggregate) -> Floats:
    """Per period, z with each unit at its worse limit: for curtailment, all that is available."""
    curves = system.z_curves
    rise = (curves.filled_mw(system.high) - curves.filled_mw(system.low)) * curves.price
    by_unit = rise @ np.eye(curves.count)[curves.unit]
    return system.z(system.low) + by_unit.clip(min=0).sum(axis=1)
