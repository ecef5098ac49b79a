"""Collect the regions' vertices, and solve for a schedule that lies in all their hulls."""

from dataclasses import dataclass

from anyio.to_thread import run_sync

from tieline.clients.region import RegionClient
from tieline.errors import MismatchError
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.runs import Failure
from tieline.messages.schedule import Unmatched
from tieline.messages.ties import Tie
from tieline_coordinator.method.coordination import Coordination, Outcome
from tieline_coordinator.runs.progress import Progress, RunFailedError
from tieline_coordinator.runs.regions import Regions, blame

TIES_NAMED = 10


@dataclass(frozen=True)
class Proposal:
    """A schedule that may be offered, and the publications that it was drawn from."""

    horizon: Horizon
    publication_id: str
    """The same for every region."""
    outcome: Outcome


async def find_schedule(regions: Regions, horizon: Horizon, progress: Progress) -> Proposal:
    coordination = Coordination(regions.register.ties, horizon)
    exchange = progress.run.exchanges + 1
    async with progress.stage("collecting", horizon=horizon, exchanges=exchange):
        await _add(coordination, await _collect(regions, horizon, progress), progress)
    async with progress.stage("solving"):
        outcome = await run_sync(coordination.solve)
    if outcome.unmatched:
        raise RunFailedError(_hulls_apart(outcome.unmatched, regions.register.ties, horizon))
    promised = outcome.promised_curtailment_mwh
    await progress.update(
        {name: {"promised_curtailment_mwh": mwh} for name, mwh in promised.items()},
        promised_curtailment_mwh=sum(promised.values()),
    )
    return Proposal(horizon, _publication_id(progress), outcome)


def _publication_id(progress: Progress) -> str:
    return f"{progress.run.id}-{progress.run.exchanges}"


async def _collect(regions: Regions, horizon: Horizon, progress: Progress) -> list[Publication]:
    run = progress.run

    async def collect_one(name: str, client: RegionClient) -> Publication:
        request = PublicationRequest(
            id=_publication_id(progress),
            region=name,
            horizon=horizon,
            ties=regions.register.ties_of(name),
        )
        publication, sent = await client.publish(request)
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
    return list((await regions.ask(collect_one)).values())


async def _add(
    coordination: Coordination, publications: list[Publication], progress: Progress
) -> None:
    """In the order of the regions' names, so that the schedule does not depend on who was first."""
    for publication in publications:
        try:
            await run_sync(coordination.add, publication)
        except MismatchError as error:
            await progress.mark([publication.region], stage="failed")
            raise RunFailedError(blame({publication.region: error})) from error


def _hulls_apart(unmatched: list[Unmatched], ties: list[Tie], horizon: Horizon) -> Failure:
    gaps: dict[str, list[Unmatched]] = {}
    for gap in sorted(unmatched, key=lambda gap: -abs(gap.mismatch_mw)):
        gaps.setdefault(gap.tie, []).append(gap)
    lines = [
        f"tie {tie}: apart in {len(periods)} of {horizon.periods} periods, "
        f"most by {abs(periods[0].mismatch_mw):.6g} MW "
        f"at {horizon.times[periods[0].period]:%Y-%m-%d %H:%M} UTC"
        for tie, periods in list(gaps.items())[:TIES_NAMED]
    ]
    if len(gaps) > TIES_NAMED:
        lines.append(f"and {len(gaps) - TIES_NAMED} more ties")
    ends = {end for tie in ties if tie.id in gaps for end in (tie.from_region, tie.to_region)}
    heading = "no schedule fits what all regions published, so none was posted"
    message = "\n".join([heading, *lines])
    return Failure(code="unmatched", message=message, regions=sorted(ends), unmatched=unmatched)
