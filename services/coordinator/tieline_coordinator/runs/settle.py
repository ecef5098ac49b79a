"""Offer a schedule to every region. Only if all accept may it be committed."""

from dataclasses import dataclass

from tieline.clients.region import RegionClient
from tieline.errors import MismatchError
from tieline.messages.runs import RunSchedule
from tieline.messages.schedule import Acceptance, Schedule
from tieline_coordinator.runs.progress import Progress
from tieline_coordinator.runs.regions import Regions, insist
from tieline_coordinator.runs.rounds import Proposal


@dataclass(frozen=True)
class Agreement:
    """A schedule that every region has accepted."""

    schedule: RunSchedule
    achieved: dict[str, float]
    """The totals that the regions achieve, by the run's field."""


async def offer(
    regions: Regions, proposal: Proposal, sequence: int, progress: Progress
) -> Agreement:
    run, outcome = progress.run, proposal.outcome
    costed = run.request.objective.kind == "cost"
    fields = {"curtailment_mwh", "cost"} if costed else {"curtailment_mwh"}

    async def offer_one(name: str, client: RegionClient) -> Acceptance:
        schedule = Schedule(
            id=run.id,
            publication_id=proposal.publication_id,
            horizon=proposal.horizon,
            ties=[tie.id for tie in regions.register.ties_of(name)],
            border=outcome.borders[name],
            sequence=sequence,
        )
        acceptance = await insist(client.offer, schedule)
        if costed and acceptance.cost is None:
            raise MismatchError("the acceptance gives no cost")
        told = acceptance.model_dump(include={*fields, "isolated_curtailment_mwh"})
        await progress.mark([name], stage="accepted", **told)
        return acceptance

    async with progress.stage("offering"):
        await progress.mark(regions.names, stage="redispatching")
        accepted = (await regions.ask(offer_one)).values()
    whole = RunSchedule(
        id=run.id,
        ties=regions.register.ties,
        flow_mw=outcome.flow_mw,
        borders=outcome.borders,
        promised_z=outcome.promised_z,
        worth_per_mw=proposal.worth_per_mw,
        hvdc=outcome.hvdc_energy,
    )
    return Agreement(
        whole, {field: sum(getattr(one, field) for one in accepted) for field in fields}
    )
