"""Offer a schedule to every region. Only if all accept may it be committed."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from anyio.to_thread import run_sync

from tieline.clients.region import RegionClient
from tieline.errors import BusyError, MismatchError
from tieline.messages.runs import RunSchedule
from tieline.messages.schedule import Acceptance, Schedule
from tieline.problems import UnreachableError
from tieline_coordinator.runs.progress import Progress
from tieline_coordinator.runs.regions import Regions, insist
from tieline_coordinator.runs.rounds import Proposal
from tieline_coordinator.store.decisions import DecisionStore

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.1, 2.0
"""Between offers to a region whose operator has yet to decide."""


@dataclass(frozen=True)
class Agreement:
    """A schedule that every region has accepted."""

    schedule: RunSchedule
    achieved: dict[str, float]
    """The totals that the regions achieve, by the run's field."""


async def offer(
    regions: Regions,
    proposal: Proposal,
    sequence: int,
    progress: Progress,
    decisions: DecisionStore,
) -> Agreement:
    run, outcome, brief = progress.run, proposal.outcome, proposal.brief
    decide_by = run.created_at + timedelta(seconds=run.request.deadline_s)
    if decisions.gate is not None and brief.horizon.end > run.created_at:
        decide_by = min(decide_by, brief.horizon.start - decisions.gate)
    costed = run.request.objective.kind == "cost"
    fields = {"curtailment_mwh", "cost"} if costed else {"curtailment_mwh"}

    async def offer_one(name: str, client: RegionClient) -> Acceptance:
        schedule = Schedule(
            id=run.id,
            publication_id=proposal.publication_id,
            horizon=brief.horizon,
            ties=[tie.id for tie in regions.register.ties_of(name)],
            border=outcome.borders[name],
            sequence=sequence,
            replaces=brief.rule,
            border_ahead=outcome.borders_ahead.get(name),
            decide_by=None if name in brief.released else decide_by,
            loadings=outcome.loadings.get(name),
        )
        acceptance = await insist(client.offer, schedule)
        if acceptance.awaits_approval:
            await progress.mark([name], stage="approving")
            await run_sync(progress.store.note_awaited, run.id, name)
            acceptance = await _approved(
                client, schedule, partial(decisions.require_open_gate, run)
            )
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
        tie_outages=[one for one in brief.tie_outages if one.overlaps(brief.horizon)],
    )
    return Agreement(
        whole, {field: sum(getattr(one, field) for one in accepted) for field in fields}
    )


async def _approved(
    client: RegionClient, schedule: Schedule, require_open_gate: Callable[[], None]
) -> Acceptance:
    """An agent that is away for a while keeps the offer, so only the deadline ends the wait."""
    pause_s = FIRST_PAUSE_S
    while True:
        await asyncio.sleep(pause_s)
        pause_s = min(1.5 * pause_s, LONGEST_PAUSE_S)
        await run_sync(require_open_gate)
        with suppress(UnreachableError, BusyError):
            if not (acceptance := await client.offer(schedule)).awaits_approval:
                return acceptance
