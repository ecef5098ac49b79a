"""What a region may see. These are allow-lists: a new field stays hidden until it is named here."""

from typing import TypeVar

from tieline.messages.register import RegionEntry, Register
from tieline.messages.runs import Failure, Run, RunSchedule, RunSummary
from tieline.service.access import Caller

Seen = TypeVar("Seen", bound=RunSummary)

_OF_A_RUN: tuple[str, ...] = ("id", "state", "stage", "horizon", "exchanges", "superseded_by")
_OF_A_RUN += ("created_at", "decided_at", "finished_at", "remaining", "replaces")
"""No totals, bounds or history: less a region's own part, they are the other regions'."""
_OF_A_REQUEST = ("horizon", "objective", "method", "levels", "deadline_s")
_PLAIN_CODES = ("cancelled", "deadline", "interrupted", "gate-closed")
"""The causes of failure that say nothing about any region."""


def seen_by(caller: Caller, run: Seen) -> Seen:
    """The whole run for the desk; for a region, its own ties and results."""
    if caller.role in ("admin", "viewer"):
        return run
    own = caller.region or ""
    asked = {name: getattr(run.request, name) for name in _OF_A_REQUEST}
    methods = {name: method for name, method in run.request.methods.items() if name == own}
    fields = {name: getattr(run, name) for name in _OF_A_RUN} | {
        "request": type(run.request)(**asked, methods=methods),
        "regions": {name: result for name, result in run.regions.items() if name == own},
        "unconfirmed": [name for name in run.unconfirmed if name == own],
        "failure": run.failure and _failure(run.failure, own),
    }
    if isinstance(run, Run) and run.schedule and own in run.schedule.borders:
        fields["schedule"] = _schedule(run.schedule, own)
    return type(run)(**fields)


def register_seen_by(caller: Caller, register: Register) -> Register:
    """For a region: its own entry and ties, and its neighbours with an empty address."""
    if caller.role in ("admin", "viewer"):
        return register
    ties = register.ties_of(caller.region or "")
    neighbours = {end for tie in ties for end in (tie.from_region, tie.to_region)}
    regions = [
        one if one.name == caller.region else RegionEntry(name=one.name, url="")
        for one in register.regions
        if one.name == caller.region or one.name in neighbours
    ]
    return Register.model_construct(regions=regions, ties=ties)


def _schedule(schedule: RunSchedule, own: str) -> RunSchedule:
    ties = [tie for tie in schedule.ties if own in (tie.from_region, tie.to_region)]
    flow_mw = {tie.id: schedule.flow_mw[tie.id] for tie in ties}
    return RunSchedule(
        id=schedule.id,
        ties=ties,
        flow_mw=flow_mw,
        borders={own: schedule.borders[own]},
        promised_z=schedule.promised_z and {own: schedule.promised_z[own]},
        tie_outages=[one for one in schedule.tie_outages if one.element in flow_mw],
    )


def _failure(failure: Failure, own: str) -> Failure:
    """Fixed words. Even the mismatch on a region's own tie would tell it a neighbour's limit."""
    concerned = [own] if own in failure.regions else []
    code = failure.code if failure.code in _PLAIN_CODES else "failed"
    message = "the run failed; the coordinator's desk has the details"
    return Failure(code=code, message=message, regions=concerned)
