"""A region's first publication, by either method: envelopes and their vertices."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from tieline.arrays import rounded
from tieline.errors import InfeasibleError, MismatchError
from tieline.limits import STEERED_STORES
from tieline.messages.publication import (
    Envelope,
    Grouping,
    IslandChange,
    Publication,
    PublicationRequest,
)
from tieline.messages.schedule import BorderState
from tieline.messages.shifts import Exposure, Terms
from tieline_agent.method.outline import outline
from tieline_agent.method.plans import plan_alone
from tieline_agent.method.redispatch import unconnected
from tieline_agent.method.search import find_vertices
from tieline_agent.method.shifts import exposure, lines_to_guard
from tieline_agent.method.stores import running_sums, steering
from tieline_agent.method.tasks import CountingMapper, Mapper
from tieline_agent.method.workings import Precautions, Workings
from tieline_agent.model.aggregate import Aggregate
from tieline_agent.model.region import Region
from tieline_agent.model.security.secured import Secured, topology_marks
from tieline_agent.model.system import System

RESPONSE_DECIMALS = 17
"""Radians per MW are multiplied by thousands of MW, so they need more places than angles do."""


def publish(
    region: Region,
    request: PublicationRequest,
    effort: float = 1.0,
    mapper: Mapper = map,
    sliding: bool = True,
    stores: int = STEERED_STORES,
) -> tuple[Publication, Workings]:
    """The region's vertices, and what it keeps to itself from finding them.

    Without `sliding`, no envelope has coordinates. The vertices carry the changes of up to `stores`
    storage units. The grouped method does neither. It gives way to the other where the topology
    changes during the horizon.
    """
    counter = CountingMapper(mapper)
    if request.terms:
        made = _publish_secure(region, request, request.terms, effort, counter, sliding, stores)
        return noting_fallbacks(*made, counter)
    system = System.attached(region, request.region, request.ties, request.objective)
    in_force = region.around.in_force
    if request.method == "grouped" and not system.topologies.changes:
        answer, workings = _publish_grouped(system, request, effort, counter, in_force)
    else:
        system = steering(system, stores)
        answer, workings = _publish_per_tie(system, request, effort, counter, sliding, in_force)
    if request.method == "grouped" and not answer.grouping:
        answer = answer.model_copy(update={"notes": ["not-grouped"]})
    return noting_fallbacks(answer, workings, counter)


def published_system(region: Region, request: PublicationRequest) -> System:
    """The limits that the request's vertices must keep, for the diagnosis."""
    asked = request.region, request.ties, request.objective
    if not request.terms:
        return System.attached(region, *asked)
    secured = Secured.attached(region, *asked, request.terms)
    threatened = np.flatnonzero(secured.carried_mw.any(axis=0)).tolist()
    with suppress(InfeasibleError):
        threatened = lines_to_guard(secured)
    return secured.for_vertices(threatened)


def noting_fallbacks(
    answer: Publication, workings: Workings, counter: CountingMapper
) -> tuple[Publication, Workings]:
    """If a library had to stand in, the coordinator gets a note and the operator the number."""
    if not counter.warnings:
        return answer, workings
    return (
        answer.model_copy(update={"notes": [*answer.notes, "solver-fallback"]}),
        workings.model_copy(update={"warnings": [*workings.warnings, *counter.warnings]}),
    )


def _publish_per_tie(
    system: System,
    request: PublicationRequest,
    effort: float,
    mapper: Mapper,
    sliding: bool,
    in_force: BorderState | None,
) -> tuple[Publication, Workings]:
    probes, watched, alone = outline(system, request.levels, effort, sliding, mapper, in_force)
    envelopes, watched = find_vertices(system, probes, watched, mapper)
    if request.levels == "widest":
        alone = plan_alone(system, watched)
    return publication(request.id, system, envelopes), Workings.of(system, watched, alone)


def _publish_secure(
    region: Region,
    request: PublicationRequest,
    terms: Terms,
    effort: float,
    mapper: Mapper,
    sliding: bool,
    stores: int,
) -> tuple[Publication, Workings]:
    """Open ties carry nothing after a loss either, so standing alone is a problem of its own."""
    if request.method == "grouped":
        raise MismatchError("the grouped method cannot withstand the loss of a branch or tie")
    secured = Secured.attached(region, request.region, request.ties, request.objective, terms)
    guarded, around = lines_to_guard(secured), region.around
    system = steering(secured.for_vertices(guarded), stores)
    as_in_force = secured.within(around.ranges, guarded) if around.ranges else None
    probes, watched, _ = outline(
        system, request.levels, effort, sliding, mapper, around.in_force, as_in_force
    )
    envelopes, watched = find_vertices(system, probes, watched, mapper)
    precautions = Precautions(
        terms=terms,
        guarded=guarded,
        bounds_mw=secured.lines.bounds_mw,
        marks=topology_marks(region, secured.lines.tie_ids),
    )
    alone = unconnected(region, request.objective)[0]
    states = plan.states if (plan := plan_alone(alone)) else None
    kept = {
        "precautions": precautions,
        "isolated_curtailment_mwh": None if states is None else alone.curtailment_mwh(states),
        "isolated_cost": None if states is None else alone.cost(states),
    }
    return (
        publication(request.id, system, envelopes, exposure=exposure(secured, guarded)),
        Workings.of(system, watched, None).model_copy(update=kept),
    )


def _publish_grouped(
    system: System,
    request: PublicationRequest,
    effort: float,
    mapper: Mapper,
    in_force: BorderState | None,
) -> tuple[Publication, Workings]:
    """A polytope's vertices carry arbitrary angles, so points found at prices on angles join them.

    Each goes out with its own z: the polytope's ceiling would tell the renewables' forecast.
    """
    from tieline_agent.method.grouped.region import grouped_region  # Qhull is slow to import.

    grouped = grouped_region(system, None, request.levels, effort, mapper, in_force)
    corners = [[one.states for one in envelope] for envelope in grouped.envelopes]
    envelopes, watched = find_vertices(
        grouped.system, grouped.outline.probes, grouped.watched, mapper, corners
    )
    answer = publication(request.id, grouped.system, envelopes)
    notes = {"group-split": grouped.warnings, "search-capped": grouped.capped}
    workings = Workings.of(system, watched, plan_alone(system, watched))
    return (
        answer.model_copy(update={"notes": [note for note, holds in notes.items() if holds]}),
        workings.model_copy(update={"grouping": answer.grouping, "warnings": grouped.warnings}),
    )


def publication(
    publication_id: str,
    system: System,
    envelopes: list[Envelope],
    priced_optimum: float | None = None,
    exposure: Exposure | None = None,
) -> Publication:
    islands = list(map(system.island_ids, range(system.periods)))
    return Publication(
        id=publication_id,
        region=system.name,
        horizon=system.horizon,
        ties=[tie.id for tie in system.ties],
        islands=islands[0],
        island_changes=[
            IslandChange(period=period, islands=now)
            for period, (before, now) in enumerate(pairwise(islands), start=1)
            if now != before
        ],
        envelopes=envelopes,
        priced_optimum=priced_optimum,
        exposure=exposure,
        sums=running_sums(system),
        grouping=_grouping(system) if isinstance(system, Aggregate) else None,
    )


def _grouping(system: Aggregate) -> Grouping:
    return Grouping(
        groups=system.group_ids,
        angle_response=rounded(system.angle_response, RESPONSE_DECIMALS).tolist(),
        least_import_mw=system.low[:, system.imports].tolist(),
        most_import_mw=system.high[:, system.imports].tolist(),
    )
