"""The vertex search: each period of each envelope, minimised in many directions."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.messages.publication import Envelope, VertexSet
from tieline.tolerances import ANGLE_DECIMALS, IMPORT_DECIMALS, SAME_VERTEX_DECIMALS
from tieline_agent.method.tasks import Mapper
from tieline_agent.model.batch import PeriodBatch
from tieline_agent.model.system import System

PERIODS_PER_TASK = 4
"""Fixed, so that the result does not depend on how many workers share the tasks."""


@dataclass(frozen=True)
class Search:
    """One envelope and what to look for in it. Every array's first axis is the period."""

    low: Floats
    """The envelope's bounds on the state."""
    high: Floats
    known: Floats
    """Period × point × state: feasible states within those bounds, published as they are."""
    directions: Floats
    """Period × direction × price."""
    least_import_mw: Floats
    """Period × direction × tie: a direction may be confined to a part of the envelope."""
    most_import_mw: Floats

    def window(self, periods: slice) -> "Search":
        return Search(*(getattr(self, field.name)[periods] for field in fields(self)))


def find_vertices(
    system: System, searches: Sequence[Search], watched: Flags, mapper: Mapper
) -> tuple[list[Envelope], Flags]:
    """An envelope for each search, and the period × branch flags of what was seen to bind."""
    starts = range(0, len(watched), PERIODS_PER_TASK)
    windows = [slice(start, start + PERIODS_PER_TASK) for start in starts]
    tasks = [
        _Task(system.window(one), [search.window(one) for search in searches], watched[one])
        for one in windows
    ]
    done = list(mapper(_carry_out, tasks))
    envelopes = [
        Envelope(periods=[one for sets, _ in done for one in sets[index]])
        for index in range(len(searches))
    ]
    return envelopes, watched | np.vstack([binding for _, binding in done])


@dataclass(frozen=True)
class _Task:
    system: System
    searches: list[Search]
    watched: Flags


def _carry_out(task: _Task) -> tuple[list[list[VertexSet]], Flags]:
    """Envelope × period vertex sets. All directions go through the solver together."""
    system, periods = task.system, len(task.watched)
    lows, highs = zip(*(_bounds(system, search) for search in task.searches), strict=True)
    tables = lows, highs, [search.directions for search in task.searches]
    low, high, prices = (np.concatenate(np.hstack(table).swapaxes(0, 1)) for table in tables)
    period = np.arange(len(low)) % periods
    counts = [search.directions.shape[1] * periods for search in task.searches]
    envelope = np.repeat(np.arange(len(counts)), counts)
    batch = PeriodBatch(system, np.any(task.watched, axis=0))
    states, solved, binding = batch.solve(period, low, high, prices)
    sets = [
        [
            _vertex_set(
                system, t, search.known[t], states[solved & (envelope == e) & (period == t)]
            )
            for t in range(periods)
        ]
        for e, search in enumerate(task.searches)
    ]
    return sets, binding


def _bounds(system: System, search: Search) -> tuple[Floats, Floats]:
    """Period × direction × state."""
    count, imports = search.directions.shape[1], system.imports
    low, high = (np.repeat(bound[:, None], count, axis=1) for bound in (search.low, search.high))
    limits = search.low[:, None, imports], search.high[:, None, imports]
    low[..., imports] = np.clip(search.least_import_mw, *limits)
    high[..., imports] = np.clip(search.most_import_mw, *limits)
    return low, high


def _vertex_set(system: System, period: int, known: Floats, found: Floats) -> VertexSet:
    """Of states with the same border, only the one with the least z can ever be chosen."""
    states = np.vstack([known, found])
    z = system.z(states, period).round(IMPORT_DECIMALS) + 0.0
    order = np.argsort(z, kind="stable")
    borders = states[order, system.border].round(SAME_VERTEX_DECIMALS) + 0.0
    first = {border.tobytes(): row for border, row in zip(borders[::-1], order[::-1], strict=True)}
    kept = sorted(first.values())
    return VertexSet(
        import_mw=(states[kept, system.imports].round(IMPORT_DECIMALS) + 0.0).tolist(),
        angle_rad=(system.angles_rad(states[kept]).round(ANGLE_DECIMALS) + 0.0).tolist(),
        z=z[kept].tolist(),
    )
