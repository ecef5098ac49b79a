"""One exchange: ask every region for vertices, and hand them to the coordination."""

from anyio.to_thread import run_sync

from tieline.clients.region import RegionClient
from tieline.errors import MismatchError
from tieline.messages.publication import Publication, PublicationRequest
from tieline_coordinator.method.coordination import Coordination
from tieline_coordinator.runs.brief import Brief
from tieline_coordinator.runs.notes import with_notes
from tieline_coordinator.runs.progress import Progress, RunFailedError
from tieline_coordinator.runs.regions import Regions, blame, insist


def publication_id(run_id: str, exchange: int) -> str:
    """The same for every region."""
    return f"{run_id}-{exchange}"


async def collect(
    regions: Regions, brief: Brief, coordination: Coordination, progress: Progress
) -> None:
    """Carry out the run's current exchange: a publication if it is the first, or a refinement."""
    run = progress.run

    async def ask(name: str, client: RegionClient) -> tuple[Publication, bytes]:
        new_id = publication_id(run.id, run.exchanges)
        if run.history:
            last_id = publication_id(run.id, run.exchanges - 1)
            return await insist(client.refine, coordination.refinement(name, new_id, last_id), name)
        ties = regions.register.ties_of(name)
        request = PublicationRequest(
            id=new_id,
            region=name,
            horizon=coordination.horizon,
            ties=brief.as_sent(ties),
            objective=coordination.objective,
            method=run.request.methods.get(name, run.request.method),
            levels=run.request.levels,
            replaces=brief.rule,
            ahead=brief.ahead,
            tie_outages=brief.outages_for(name, ties),
            terms=coordination.contested.terms[name] if coordination.contested else None,
        )
        return await insist(client.publish, request)

    async def collect_one(name: str, client: RegionClient) -> Publication:
        publication, sent = await ask(name, client)
        await run_sync(progress.store.add_publication, run.id, name, run.exchanges, sent)
        count = sum(len(one.z) for envelope in publication.envelopes for one in envelope.periods)
        before = run.regions[name]
        await progress.mark(
            [name],
            stage="published",
            vertices=before.vertices + count,
            bytes_sent=before.bytes_sent + len(sent),
        )
        return publication

    await progress.mark(regions.names, stage="publishing")
    # In the order of the regions' names, so that the schedule does not depend on who was first.
    for name, publication in (await regions.ask(collect_one)).items():
        try:
            await run_sync(coordination.add, publication)
        except MismatchError as error:
            await progress.mark([name], stage="failed")
            raise RunFailedError(blame({name: error})) from error
        if publication.notes:
            await progress.update(warnings=with_notes(progress.run.warnings, publication))
