"""Before the vertices of a run with contingencies: who must withstand which loss."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from anyio.to_thread import run_sync

from tieline.arrays import Floats
from tieline.clients.region import RegionClient
from tieline.errors import MismatchError, TielineError
from tieline.messages.shifts import (
    BorderRequest,
    ContestRequest,
    Contests,
    Coverage,
    Impasse,
    Impedances,
    ShiftRequest,
    Shifts,
)
from tieline_coordinator.method.coordination import Outcome
from tieline_coordinator.method.interplay import Contested, Interplay
from tieline_coordinator.runs.brief import Brief
from tieline_coordinator.runs.progress import Progress, RunFailedError
from tieline_coordinator.runs.regions import Regions, blame, insist


async def require_able(regions: Regions, brief: Brief, progress: Progress) -> None:
    """A run never goes on without contingencies that some region has listed."""
    request, causes = progress.run.request, {}
    for name in regions.names if brief.listing else ():
        if name in brief.released:
            causes[name] = "its agent is of version 1, which", "upgrade it"
        elif request.methods.get(name, request.method) == "grouped":
            causes[name] = "the grouped method", "use the per-tie method"
    listed = f"the contingencies that region {brief.listing[0]} lists" if causes else ""
    errors: dict[str, TielineError] = {
        name: MismatchError(f"{what} cannot withstand {listed}; {remedy}")
        for name, (what, remedy) in causes.items()
    }
    if errors:
        await progress.mark(errors, stage="failed")
        raise RunFailedError(blame(errors).model_copy(update={"code": "not-secure"}))


async def contested_for(regions: Regions, brief: Brief, most: int, progress: Progress) -> Contested:
    """Three questions to every region, none of which takes a dispatch."""
    register = regions.register
    asked = {
        name: dict(
            BorderRequest(
                region=name,
                horizon=brief.extended,
                ties=brief.as_sent(register.ties_of(name)),
                ahead=brief.ahead,
                tie_outages=brief.outages_for(name, register.ties_of(name)),
            )
        )
        for name in regions.names
    }

    async def impedances_of(name: str, client: RegionClient) -> Impedances:
        return await insist(client.impedances, BorderRequest(**asked[name]))

    async def shifts_of(name: str, client: RegionClient) -> Shifts:
        request = ShiftRequest(**asked[name], outside=interplay.outsides[name])
        return await insist(client.shifts, request)

    async def contests_of(name: str, client: RegionClient) -> Contests:
        outside, losses = interplay.outsides[name], list(foreign[name].values())
        return await insist(
            client.contests, ContestRequest(**asked[name], outside=outside, foreign=losses)
        )

    impedances, in_service = (
        await regions.ask(impedances_of),
        brief.limits(register.ties).in_service,
    )
    interplay = await run_sync(Interplay, register.ties, in_service, impedances, brief.listed_ties)
    told = await regions.ask(shifts_of)
    await progress.update(
        {name: {"contingencies": one.coverage} for name, one in told.items()},
        contingencies=sum(
            (one.coverage for one in told.values()), Coverage(covered=0, not_covered=0)
        ),
    )
    foreign = await run_sync(interplay.foreign, {name: one.shifts for name, one in told.items()})
    excess = {name: one.excess for name, one in (await regions.ask(contests_of)).items()}
    return await run_sync(interplay.contested, foreign, excess, most)


async def report_impasse(regions: Regions, outcome: Outcome, publication_id: str) -> None:
    """Each agent works out for its own operator what stands in the way. That may fail quietly."""
    imports = _imports(regions, outcome)

    async def tell(name: str, client: RegionClient) -> None:
        needed = []
        for tie in regions.register.ties_of(name):
            neighbour = tie.neighbour_of(name)
            (gain, offset), (their_gain, their_offset) = map(tie.import_terms, (name, neighbour))
            theirs_mw = imports[neighbour, tie.id]
            needed.append(
                np.where(theirs_mw, gain * (theirs_mw - their_offset) / their_gain + offset, 0)
            )
        if needed:
            impasse = Impasse(
                publication_id=publication_id,
                import_mw=np.transpose(needed).tolist(),
                loadings=outcome.loadings[name],
            )
            with suppress(TielineError):
                await client.note_impasse(impasse)

    await regions.ask(tell)


def _imports(regions: Regions, outcome: Outcome) -> Mapping[tuple[str, str], Floats]:
    """By region and tie, with the periods that were looked ahead to."""
    found: dict[tuple[str, str], Floats] = {}
    for name, border in outcome.borders.items():
        table = np.transpose(border.then(outcome.borders_ahead.get(name)).import_mw)
        found |= {
            (name, tie.id): mw
            for tie, mw in zip(regions.register.ties_of(name), table, strict=True)
        }
    return found
