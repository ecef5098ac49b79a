"""Exchange vertices and solve, round after round, until there is a schedule to offer."""

import logging
import time
from dataclasses import dataclass, replace
from functools import partial

from anyio.to_thread import run_sync

from tieline.errors import TielineError
from tieline.limits import MAX_LOADINGS
from tieline.messages.runs import Exchange, Failure
from tieline.messages.schedule import Unmatched
from tieline.messages.ties import Tie
from tieline.text import counted
from tieline_coordinator.method.coordination import FALLBACK_WARNING, Coordination, Outcome
from tieline_coordinator.runs.brief import Brief
from tieline_coordinator.runs.collect import collect, publication_id
from tieline_coordinator.runs.contingencies import contested_for, report_impasse
from tieline_coordinator.runs.progress import Progress, RunFailedError, failure_of
from tieline_coordinator.runs.regions import Regions
from tieline_coordinator.runs.solving import solved
from tieline_coordinator.runs.stopping import wants_another

TIES_NAMED = 10
USUAL_LOADINGS = 64
"""The most losses, and the most guards, whose loadings a region's vertices carry at first."""
_MAY_LIE_AHEAD = ("unmatched", "refused", "mismatch", "conflict", "too-large")
"""The failures that the periods beyond the horizon can cause."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Proposal:
    """A schedule that may be offered, and the latest publication that all regions have made."""

    brief: Brief
    publication_id: str
    outcome: Outcome
    worth_per_mw: dict[str, list[float | None]] | None = None


async def find_schedule(regions: Regions, brief: Brief, progress: Progress) -> Proposal:
    """What lies beyond the horizon must not stop a run: if it has to, the run does without."""
    try:
        return await _carrying_enough(regions, brief, progress)
    except RunFailedError as error:
        if not brief.ahead or error.code not in _MAY_LIE_AHEAD:
            raise
    proposal = await _carrying_enough(regions, replace(brief, ahead=0), progress)
    warning = (
        f"no schedule was found that can go on for {counted(brief.ahead, 'period')} after the "
        "horizon, so this one does not look ahead, and the next run may fail"
    )
    await progress.update(warnings=[*progress.run.warnings, warning])
    return proposal


async def _carrying_enough(regions: Regions, brief: Brief, progress: Progress) -> Proposal:
    """A loss whose loading is not carried counts at its worst. That must not stop a run either."""
    coordination = await _coordination(regions, brief, USUAL_LOADINGS, progress)
    try:
        return await _in_rounds(regions, brief, coordination, progress)
    except RunFailedError as error:
        terms = coordination.contested.terms if coordination.contested else {}
        refused = error.code == "refused" and any(
            one.carried or one.others for one in terms.values()
        )
        if not (refused or (error.code == "unmatched" and coordination.is_capped)):
            raise
    coordination = await _coordination(regions, brief, MAX_LOADINGS, progress)
    return await _in_rounds(regions, brief, coordination, progress)


async def _coordination(
    regions: Regions, brief: Brief, most_loadings: int, progress: Progress
) -> Coordination:
    ties, objective, contested = regions.register.ties, progress.run.request.objective, None
    if brief.listing:
        async with progress.stage("preparing"):
            contested = await contested_for(regions, brief, most_loadings, progress)
    return Coordination(ties, brief.extended, objective, brief.limits(ties), brief.ahead, contested)


async def _in_rounds(
    regions: Regions, brief: Brief, coordination: Coordination, progress: Progress
) -> Proposal:
    request, ties, earlier = progress.run.request, regions.register.ties, progress.run.exchanges
    await progress.update(history=[], periods_ahead=brief.ahead)
    outcome = await _exchange(regions, brief, coordination, progress)
    while wants_another(request, progress.run.history):
        try:
            outcome = await _exchange(regions, brief, coordination, progress)
        except Exception as error:
            await _give_up_round(error, outcome, progress)
            break
    latest = publication_id(progress.run.id, earlier + len(progress.run.history))
    if outcome.unmatched:
        if brief.listing:
            closest = await solved(coordination.closest, progress)
            await report_impasse(regions, closest, latest)
        raise RunFailedError(_hulls_apart(outcome.unmatched, ties, brief))
    worth = await run_sync(coordination.worth_per_mw)
    if warnings := [*outcome.warnings, *[FALLBACK_WARNING] * (coordination.fallbacks > 0)]:
        await progress.update(warnings=[*progress.run.warnings, *warnings])
    return Proposal(brief, latest, outcome, worth)


async def _exchange(
    regions: Regions, brief: Brief, coordination: Coordination, progress: Progress
) -> Outcome:
    began, number = time.perf_counter(), progress.run.exchanges + 1
    async with progress.stage("collecting", exchanges=number):
        await collect(regions, brief, coordination, progress)
    request, history = progress.run.request, progress.run.history
    outcome = await solved(partial(coordination.solve, may_repair=True), progress)
    entry = _entry(outcome, time.perf_counter() - began)
    if outcome.unmatched and not wants_another(request, [*history, entry]):
        outcome = await solved(coordination.insist, progress)
    await _record(outcome, time.perf_counter() - began, progress)
    return outcome


def _entry(outcome: Outcome, seconds: float) -> Exchange:
    return Exchange(
        promised=None if outcome.unmatched else outcome.promised,
        lower_bound=outcome.lower_bound,
        unmatched_mw=sum(abs(gap.mismatch_mw) for gap in outcome.unmatched),
        seconds=round(seconds, 4),
    )


async def _record(outcome: Outcome, seconds: float, progress: Progress) -> None:
    promises = {
        field: by_region
        for field in ("promised_curtailment_mwh", "promised_cost")
        if not outcome.unmatched and (by_region := getattr(outcome, field))
    }
    bound = "lower_bound_mwh" if outcome.promised_cost is None else "lower_bound_cost"
    await progress.update(
        {
            name: {field: by_region[name] for field, by_region in promises.items()}
            for name in progress.run.regions
        },
        history=[*progress.run.history, _entry(outcome, seconds)],
        **{field: sum(by_region.values()) for field, by_region in promises.items()},
        **{bound: outcome.lower_bound},
    )


async def _give_up_round(error: Exception, outcome: Outcome, progress: Progress) -> None:
    """A secure schedule outlasts a failed round. Without one, the run fails."""
    run, failure = progress.run, failure_of(error)
    unexpected = not isinstance(error, TielineError)
    log.warning("run %s: a round failed: %r", run.id, failure.message, exc_info=unexpected)
    if outcome.unmatched:
        message = f"the first vertices did not fit together, and repair failed\n{failure.message}"
        changes = {"message": message, "unmatched": outcome.unmatched}
        raise RunFailedError(failure.model_copy(update=changes)) from error
    warning = f"round {len(run.history)} failed, so the best schedule before it was kept"
    await progress.update(warnings=[*run.warnings, f"{warning}\n{failure.message}"])


def _hulls_apart(unmatched: list[Unmatched], ties: list[Tie], brief: Brief) -> Failure:
    horizon, gaps = brief.extended, dict[str, list[Unmatched]]()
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
    if brief.listing:
        lines.append("the run had to withstand contingencies; each agent tells its operator more")
    ends = {end for tie in ties if tie.id in gaps for end in (tie.from_region, tie.to_region)}
    heading = "no schedule fits what all regions published, so none was posted"
    message = "\n".join([heading, *lines])
    return Failure(code="unmatched", message=message, regions=sorted(ends), unmatched=unmatched)
