"""A region's first publication, by either method: envelopes and their vertices."""

from tieline.arrays import rounded
from tieline.messages.publication import Envelope, Grouping, Publication, PublicationRequest
from tieline_agent.method.outline import outline
from tieline_agent.method.plans import plan_alone
from tieline_agent.method.search import find_vertices
from tieline_agent.method.tasks import CountingMapper, Mapper
from tieline_agent.method.workings import Workings
from tieline_agent.model.aggregate import Aggregate
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

RESPONSE_DECIMALS = 17
"""Radians per MW are multiplied by thousands of MW, so they need more places than angles do."""


def publish(
    region: Region,
    request: PublicationRequest,
    effort: float = 1.0,
    mapper: Mapper = map,
    sliding: bool = True,
) -> tuple[Publication, Workings]:
    """The region's vertices, and what it keeps to itself from finding them.

    Without `sliding`, no envelope has coordinates. Nor has any by the grouped method.
    """
    system = System.attached(region, request.region, request.ties, request.objective)
    counter = CountingMapper(mapper)
    if request.method == "grouped":
        return noting_fallbacks(*_publish_grouped(system, request, effort, counter), counter)
    return noting_fallbacks(*_publish_per_tie(system, request, effort, counter, sliding), counter)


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
    system: System, request: PublicationRequest, effort: float, mapper: Mapper, sliding: bool
) -> tuple[Publication, Workings]:
    probes, watched, alone = outline(system, request.levels, effort, sliding, mapper)
    envelopes, watched = find_vertices(system, probes, watched, mapper)
    if request.levels == "widest":
        alone = plan_alone(system, watched)
    return publication(request.id, system, envelopes), Workings.of(system, watched, alone)


def _publish_grouped(
    system: System, request: PublicationRequest, effort: float, mapper: Mapper
) -> tuple[Publication, Workings]:
    """A polytope's vertices carry arbitrary angles, so points found at prices on angles join them.

    Each goes out with its own z: the polytope's ceiling would tell the renewables' forecast.
    """
    from tieline_agent.method.grouped.region import grouped_region  # Qhull is slow to import.

    grouped = grouped_region(system, None, request.levels, effort, mapper)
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
) -> Publication:
    ids = [tie.id for tie in system.ties]
    return Publication(
        id=publication_id,
        region=system.name,
        horizon=system.horizon,
        ties=ids,
        islands=[[ids[tie] for tie in members] for members in system.islands],
        envelopes=envelopes,
        priced_optimum=priced_optimum,
        grouping=_grouping(system) if isinstance(system, Aggregate) else None,
    )


def _grouping(system: Aggregate) -> Grouping:
    return Grouping(
        groups=system.group_ids,
        angle_response=rounded(system.angle_response, RESPONSE_DECIMALS).tolist(),
        least_import_mw=system.low[:, system.imports].tolist(),
        most_import_mw=system.high[:, system.imports].tolist(),
    )
