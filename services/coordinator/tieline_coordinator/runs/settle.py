"""Offer a schedule to every region; commit it if all accept, and withdraw it otherwise."""

import asyncio
import logging

from tieline.clients.region import RegionClient
from tieline.errors import MismatchError, TielineError
from tieline.messages.exchange import Decision
from tieline.messages.runs import Failure, RunSchedule
from tieline.messages.schedule import Acceptance, Schedule
from tieline_coordinator.runs.progress import Progress, RunFailedError
from tieline_coordinator.runs.regions import Regions, blame
from tieline_coordinator.runs.rounds import Proposal

DELIVERY_PAUSES_S = (0.0, 0.2, 1.0, 4.0)
"""Before each attempt to deliver a commit. Hearing one twice does an agent no harm."""

log = logging.getLogger(__name__)


async def settle(regions: Regions, proposal: Proposal, progress: Progress) -> None:
    schedule = RunSchedule(
        id=progress.run.id,
        ties=regions.register.ties,
        flow_mw=proposal.outcome.flow_mw,
        borders=proposal.outcome.borders,
    )
    async with progress.stage("offering"):
        try:
            achieved = await _offer(regions, schedule.id, proposal, progress)
        except Exception:
            await _withdraw(regions, schedule.id, progress)
            raise
    # Entering the stage stores the decision, before any region hears of it.
    async with progress.stage("committing", schedule=schedule, **achieved):
        await _commit(regions, schedule.id, progress)


async def _offer(
    regions: Regions, schedule_id: str, proposal: Proposal, progress: Progress
) -> dict[str, float]:
    """The totals that the regions achieve, by the run's field."""
    costed = progress.run.request.objective.kind == "cost"
    fields = {"curtailment_mwh", "cost"} if costed else {"curtailment_mwh"}

    async def offer_one(name: str, client: RegionClient) -> Acceptance:
        schedule = Schedule(
            id=schedule_id,
            publication_id=proposal.publication_id,
            horizon=proposal.horizon,
            ties=[tie.id for tie in regions.register.ties_of(name)],
            border=proposal.outcome.borders[name],
        )
        acceptance = await client.offer(schedule)
        if costed and acceptance.cost is None:
            raise MismatchError("the acceptance gives no cost")
        await progress.mark([name], stage="accepted", **acceptance.model_dump(include=fields))
        return acceptance

    await progress.mark(regions.names, stage="redispatching")
    accepted = (await regions.ask(offer_one)).values()
    return {field: sum(getattr(one, field) for one in accepted) for field in fields}


async def _withdraw(regions: Regions, schedule_id: str, progress: Progress) -> None:
    """Tell all, for an acceptance may have been lost. An offer left standing binds nobody."""
    decision = Decision(action="withdraw")
    told, errors = await regions.attempt(
        lambda _, client: client.decide(schedule_id, decision), regions.names
    )
    accepted = {name for name, result in progress.run.regions.items() if result.stage == "accepted"}
    await progress.mark(accepted.intersection(told), stage="withdrawn")
    for name in sorted(accepted.intersection(errors)):
        log.warning("run %s: region %r did not hear the withdrawal", progress.run.id, name)


async def _commit(regions: Regions, schedule_id: str, progress: Progress) -> None:
    decision = Decision(action="commit")
    waiting, errors = regions.names, dict[str, TielineError]()
    for pause_s in DELIVERY_PAUSES_S:
        await asyncio.sleep(pause_s)
        told, errors = await regions.attempt(
            lambda _, client: client.decide(schedule_id, decision), waiting
        )
        await progress.mark(told, stage="committed")
        if not (waiting := list(errors)):
            return
    message = (
        "the schedule is committed, but these regions have not confirmed it; "
        f"tell their operators, or run again once they answer\n{blame(errors).message}"
    )
    raise RunFailedError(Failure(code="undelivered", message=message, regions=waiting))
