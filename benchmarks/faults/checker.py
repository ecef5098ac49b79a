"""The promises that must hold once delivery has resumed."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import combinations, pairwise

from benchmarks.faults.evidence import Holdings, Ledger
from tieline.messages.timeline import PeriodInForce

TOLERANCE_MW = 1e-4


def violations(ledger: Ledger, held: Holdings, ramp_mw: Mapping[str, float]) -> list[str]:
    """`ramp_mw` is by unit, for one period."""
    return [
        *_conflicts(held),
        *_disagreements(held),
        *_broken_ramps(held, ramp_mw),
        *_loose_ends(ledger, held),
        *_lost_by_agents(ledger, held),
        *_lost_by_coordinator(ledger, held),
    ]


def _sources(periods: Sequence[PeriodInForce]) -> list[tuple[datetime, str]]:
    return [(one.start, one.schedule_id) for one in periods]


def _conflicts(held: Holdings) -> Iterator[str]:
    """Between the regions alone. The ties are lossless, so two ends' imports must cancel."""
    for pair in combinations(held.timelines, 2):
        ours, theirs = (held.timelines[region] for region in pair)
        if _sources(ours) != _sources(theirs):
            yield f"conflict: regions {pair} hold different timelines"
        for here, there in zip(ours, theirs, strict=False):
            for tie in here.import_mw.keys() & there.import_mw.keys():
                if abs(here.import_mw[tie] + there.import_mw[tie]) > TOLERANCE_MW:
                    yield f"conflict: regions {pair} have different flows on tie {tie}"


def _disagreements(held: Holdings) -> Iterator[str]:
    """In each period, the schedule in force is that of the latest run to have one for it."""
    committed = {
        run.id: (run.schedule, run.horizon) for run in held.runs if run.schedule and run.horizon
    }
    latest = {time: id for id, (_, horizon) in committed.items() for time in horizon.times}
    if _sources(held.flows) != sorted(latest.items()):
        yield "disagreement: the coordinator's timeline is not that of its runs"
    for region, periods in held.timelines.items():
        if _sources(periods) != sorted(latest.items()):
            yield f"disagreement: region {region} is not on the coordinator's latest schedules"
            continue
        for period in periods:
            schedule, horizon = committed[period.schedule_id]
            for tie in (one for one in schedule.ties if one.id in period.import_mw):
                flow_mw = schedule.flow_mw[tie.id][horizon.times.index(period.start)]
                sign = 1 if tie.to_region == region else -1
                if abs(period.import_mw[tie.id] - sign * flow_mw) > TOLERANCE_MW:
                    yield f"disagreement: region {region} and the coordinator, on tie {tie.id}"
        for id, (_, horizon) in committed.items():
            whole, own = (
                all(latest[time] == id for time in horizon.times),
                held.schedules.get((region, id)),
            )
            if own and whole != (own.state == "committed"):
                yield f"disagreement: region {region} holds {id} as {own.state}"


def _broken_ramps(held: Holdings, ramp_mw: Mapping[str, float]) -> Iterator[str]:
    for region, periods in held.timelines.items():
        for before, after in pairwise(periods):
            for unit in (
                ramp_mw.keys() & after.output_mw.keys() if before.end == after.start else ()
            ):
                if (
                    abs(after.output_mw[unit] - before.output_mw[unit])
                    > ramp_mw[unit] + TOLERANCE_MW
                ):
                    yield f"ramp: unit {unit} of region {region} jumps at {after.start:%H:%M}"


def _loose_ends(ledger: Ledger, held: Holdings) -> Iterator[str]:
    for run in held.runs:
        if not run.finished:
            yield f"hanging: run {run.id} is still {run.stage}"
        elif (run.state == "completed") != (run.schedule is not None):
            yield f"disagreement: run {run.id} is {run.state}, which belies its schedule"
    for (region, name), one in held.schedules.items():
        if one.state == "offered":
            yield f"hanging: region {region} still holds {name} as an offer"
    yield from (f"server error: {one}" for one in ledger.server_errors)


def _lost_by_agents(ledger: Ledger, held: Holdings) -> Iterator[str]:
    for region, possible in ledger.uploads.items():
        if held.forecasts[region] not in possible:
            yield f"lost: the upload to region {region}"
    for key, schedule in list(ledger.acceptances.items()):
        if key not in held.schedules or held.schedules[key].schedule.border != schedule.border:
            yield f"lost: the acceptance {key}"
    for key in list(ledger.commits):
        if key not in held.schedules or held.schedules[key].state in ("offered", "withdrawn"):
            yield f"lost: the commit {key}"


def _lost_by_coordinator(ledger: Ledger, held: Holdings) -> Iterator[str]:
    runs = {run.id: run for run in held.runs}
    for name, shown in ledger.runs.items():
        if name not in runs:
            yield f"lost: run {name}"
        elif shown.finished and shown.state != runs[name].state:
            yield f"lost: the outcome of run {name}"
        elif shown.schedule and shown.schedule != runs[name].schedule:
            yield f"lost: the schedule of run {name}"
    for name, action in list(ledger.decisions):
        if name in runs and (action == "commit") != (runs[name].schedule is not None):
            yield f"lost: the decision to {action} {name}"
