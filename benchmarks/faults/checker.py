"""The promises that must hold once delivery has resumed."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from benchmarks.faults.evidence import Holdings, Ledger
from tieline.messages.schedule import Schedule

TOLERANCE_MW = 1e-4


def violations(ledger: Ledger, held: Holdings) -> list[str]:
    return [
        *_conflicts(held),
        *_disagreements(held),
        *_loose_ends(ledger, held),
        *_lost_by_agents(ledger, held),
        *_lost_by_coordinator(ledger, held),
    ]


def _committed(held: Holdings, region: str) -> list[Schedule]:
    own = [one for (name, _), one in held.schedules.items() if name == region]
    return [one.schedule for one in own if one.state == "committed"]


def _imports(schedule: Schedule) -> dict[str, list[float]]:
    return dict(zip(schedule.ties, np.transpose(schedule.border.import_mw).tolist(), strict=True))


def _same(one: object, other: object) -> bool:
    return np.allclose(np.asarray(one), np.asarray(other), rtol=0, atol=TOLERANCE_MW)


def _conflicts(held: Holdings) -> Iterator[str]:
    """Between the regions alone. The ties are lossless, so two ends' imports must cancel."""
    for pair in combinations(held.forecasts, 2):
        ours, theirs = (_committed(held, region) for region in pair)
        if len(ours) > 1 or [one.id for one in ours] != [one.id for one in theirs]:
            yield f"conflict: regions {pair} have not committed the same one schedule"
        if ours and theirs:
            here, there = _imports(ours[0]), _imports(theirs[0])
            for tie in here.keys() & there.keys():
                if not _same(here[tie], np.negative(there[tie])):
                    yield f"conflict: regions {pair} have different flows on tie {tie}"


def _disagreements(held: Holdings) -> Iterator[str]:
    """The schedule in force is that of the latest run to have one."""
    latest = [run.schedule for run in held.runs if run.schedule][-1:]
    for region in held.forecasts:
        own = _committed(held, region)
        if [one.id for one in own] != [one.id for one in latest]:
            yield f"disagreement: region {region} is not on the coordinator's latest schedule"
        elif own:
            signs = {tie.id: 1 if tie.to_region == region else -1 for tie in latest[0].ties}
            dispatch = held.dispatches[region, own[0].id]
            for tie, import_mw in _imports(own[0]).items():
                if not _same(import_mw, signs[tie] * np.array(latest[0].flow_mw[tie])):
                    yield f"disagreement: region {region} and the coordinator, on tie {tie}"
                if not _same(import_mw, dispatch.import_mw[tie]):
                    yield f"disagreement: region {region} and its own dispatch, on tie {tie}"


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
