"""The vertex search: each period of each envelope, minimised in many directions."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from tieline.arrays import Flags, Floats, rounded
from tieline.messages.publication import Envelope, VertexSet
from tieline.tolerances import ANGLE_DECIMALS, IMPORT_DECIMALS, SAME_VERTEX_DECIMALS
from tieline_agent.method.masking import masking_bounds, reveals_forecast
from tieline_agent.method.tasks import Mapper, windows
from tieline_agent.model.batch import PeriodBatch
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.forms import Kinds
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.system import System

SEARCH_LIMITS: Kinds = WITHIN_A_PERIOD
"""The ramps hold too, through each envelope's bands: see `Ramp.bands_around`."""


@dataclass(frozen=True)
class Probes:
    """Directions in which to search the envelope around a plan."""

    plan: Floats
    """Period × state."""
    directions: Floats
    """Period × direction × price."""
    reach_mw: Floats | float = np.inf
    """Direction × tie: how far from the plan's imports each direction may go."""
    levels: tuple[Floats, Floats] | None = None
    """The envelope's bounds on the state, if they are not to be drawn around the plan."""

    def import_mw(self, system: System, side: int) -> Floats:
        reach_mw = np.broadcast_to(self.reach_mw, (self.directions.shape[1], len(system.ties)))
        return self.plan[:, None, system.imports] + side * reach_mw


@dataclass(frozen=True)
class _Search:
    """One envelope and what to look for in it. Every field's first axis is the period."""

    low: Floats
    """The envelope's bounds on the state."""
    high: Floats
    known: list[Floats]
    """Per period, point × state: feasible states within those bounds, published as they are."""
    directions: Floats
    """Period × direction × price."""
    least_import_mw: Floats
    """Period × direction × tie: a direction may be confined to a part of the envelope."""
    most_import_mw: Floats

    def window(self, periods: slice) -> "_Search":
        return _Search(*(getattr(self, field.name)[periods] for field in fields(self)))


def _by_envelope(
    system: System, probes: Sequence[Probes]
) -> list[tuple[tuple[Floats, Floats], list[Probes]]]:
    """Plans whose levels are equal share an envelope, as all do where no ramp can bind."""
    alike: dict[bytes, tuple[tuple[Floats, Floats], list[Probes]]] = {}
    for one in probes:
        levels = one.levels or system.limit(Ramp).bands_around(one.plan, system.low, system.high)
        alike.setdefault(np.array(levels).tobytes(), (levels, []))[1].append(one)
    return list(alike.values())


def distinct_levels(system: System, probes: Sequence[Probes]) -> list[tuple[Floats, Floats]]:
    """The bounds on the state of each envelope that `find_vertices` would return."""
    return [levels for levels, _ in _by_envelope(system, probes)]


def _searches(
    system: System, probes: Sequence[Probes], found: Sequence[Sequence[Floats]]
) -> list[_Search]:
    searches = []
    for index, (levels, group) in enumerate(_by_envelope(system, probes)):
        known = list(np.stack([one.plan for one in group], axis=1))
        if found:
            more = (one[~reveals_forecast(system, one, t)] for t, one in enumerate(found[index]))
            known = [np.vstack(pair) for pair in zip(known, more, strict=True)]
        least, most = (
            np.hstack([one.import_mw(system, side) for one in group]) for side in (-1, 1)
        )
        directions = np.hstack([one.directions for one in group])
        searches.append(_Search(*levels, known, directions, least, most))
    return searches


def find_vertices(
    system: System,
    probes: Sequence[Probes],
    watched: Flags,
    mapper: Mapper,
    found: Sequence[Sequence[Floats]] = (),
) -> tuple[list[Envelope], Flags]:
    """The envelopes, and the period × branch flags of all that has been seen to bind.

    `found` holds further states to publish, by envelope and period.
    """
    searches = _searches(system, probes, found)
    tasks = [
        _Task(system.window(one), [search.window(one) for search in searches], watched[one])
        for one in windows(len(watched))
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
    searches: list[_Search]
    watched: Flags


def _carry_out(task: _Task) -> tuple[list[list[VertexSet]], Flags]:
    """Envelope × period vertex sets. All directions go through the solver together."""
    system, periods = task.system, len(task.watched)
    lows, highs = zip(*(_bounds(system, search) for search in task.searches), strict=True)
    tables = lows, highs, [search.directions for search in task.searches]
    low, high, prices = (_by_direction(np.hstack(table)) for table in tables)
    period = np.arange(len(low)) % periods
    counts = [search.directions.shape[1] * periods for search in task.searches]
    envelope = np.repeat(np.arange(len(counts)), counts)
    batch = PeriodBatch(system, SEARCH_LIMITS, np.any(task.watched, axis=0))
    states, solved = batch.solve(period, low, high, prices)
    if (again := solved & reveals_forecast(system, states, period)).any():
        floors = masking_bounds(system, low[again], period[again])
        states[again], solved[again] = batch.solve(
            period[again], floors, high[again], prices[again]
        )
    sets = [
        [
            _vertex_set(
                system, t, search.known[t], states[solved & (envelope == e) & (period == t)]
            )
            for t in range(periods)
        ]
        for e, search in enumerate(task.searches)
    ]
    return sets, batch.binding


def _by_direction(table: Floats) -> Floats:
    """A row per direction and period. A region with no ties has no directions."""
    periods, directions, width = table.shape
    return table.swapaxes(0, 1).reshape(directions * periods, width)


def _bounds(system: System, search: _Search) -> tuple[Floats, Floats]:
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
    z = rounded(system.z(states, period), IMPORT_DECIMALS)
    order = np.argsort(z, kind="stable")
    imports, terms = system.published(states)
    borders = rounded(np.hstack([imports, terms])[order], SAME_VERTEX_DECIMALS)
    first = {border.tobytes(): row for border, row in zip(borders[::-1], order[::-1], strict=True)}
    kept = sorted(first.values())
    spilled_mw = system.fleet.curtailment_mw(states[kept, system.outputs], period)
    return VertexSet(
        import_mw=rounded(imports[kept], IMPORT_DECIMALS).tolist(),
        angle_rad=rounded(system.radians(terms[kept]), ANGLE_DECIMALS).tolist(),
        z=z[kept].tolist(),
        curtailment_mw=rounded(spilled_mw, IMPORT_DECIMALS).tolist()
        if system.objective.kind == "cost"
        else None,
    )
