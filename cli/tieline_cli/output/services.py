"""What running services answer, for people."""

from collections.abc import Sequence
from datetime import datetime

from tieline.messages.desk import RegionHealth
from tieline.messages.dispatch import Dispatch
from tieline.messages.horizon import Span
from tieline.messages.register import Pairing
from tieline.messages.runs import RunSummary
from tieline.messages.status import HeldSchedule, ScheduleSummary, SentMessage, Status
from tieline.messages.timeline import Changes, PeriodInForce
from tieline.messages.timetable import Appointment
from tieline.text import counted, figure
from tieline_cli.output.terminal import say

MOST_LINES = 10
_HEALTH = {
    "ready": "ready",
    "no-forecast": "has no forecast",
    "not-ready": "its inputs do not fit together",
    "unreachable": "does not answer",
    "failing": "fails",
}


def _at(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"


def show_inputs(status: Status) -> None:
    if status.missing:
        say(f"Not ready. Still missing: {', '.join(status.missing)}")
    for number, one in enumerate(status.horizons):
        if one.faults or not number:
            say(f"{'Not ready' if one.faults else 'Ready'} for {one.horizon}")
        for fault in one.faults:
            say(f"  {fault}")
    for note in status.notes:
        say(f"Note: {note}")
    for lost in status.dropped:
        names = ", ".join([*lost.load, *lost.renewables, *lost.inflow][:MOST_LINES])
        say(f"Note: the upload for {lost.horizon} dropped the series {names}")
    if obstacle := status.in_force.obstacle:
        say(f"The schedule in force cannot be followed from {_at(obstacle.start)}:")
        say(f"{obstacle.detail}\nThe desk sees that you ask for a new run.")
    if status.in_force.unchecked:
        say(f"Not checked: {status.in_force.unchecked}")


def show_in_force(periods: Sequence[PeriodInForce]) -> None:
    stretches: list[tuple[str, Span]] = []
    for one in periods:
        joins = (
            stretches and stretches[-1][0] == one.schedule_id and stretches[-1][1].end == one.start
        )
        start = stretches.pop()[1].start if joins else one.start
        stretches.append((one.schedule_id, Span(start=start, end=one.end)))
    for id, span in stretches:
        say(f"In force from {span}: schedule {id}")
    if not stretches:
        say("No schedule is in force now or in the coming week.")


def _awaiting(offer: HeldSchedule) -> str:
    deadline = offer.schedule.decide_by
    return "awaits your approval" + (f" until {_at(deadline)}" if deadline else "")


def show_awaited(offer: HeldSchedule) -> None:
    say(f"Offer {offer.id} for {offer.horizon} {_awaiting(offer)}.")
    say("  `tieline agent schedule` shows it, and `tieline agent approve` accepts it.")


def show_open_matters(status: Status, schedules: Sequence[ScheduleSummary]) -> None:
    for one in schedules:
        if one.state == "offered" and one.approval != "awaited":
            say(f"In doubt: no decision has come for offer {one.id}, for {one.horizon}")
    settled = [one.decided_at for one in schedules if one.state == "committed" and one.decided_at]
    for refusal in status.refusals[:1]:
        if all(time < refusal.refused_at for time in settled):
            say(f"The last request was refused at {_at(refusal.refused_at)}:\n{refusal.detail}")


def show_schedule(schedule: HeldSchedule, dispatch: Dispatch, changes: Changes) -> None:
    state = (
        _awaiting(schedule)
        if schedule.state == "offered" and schedule.approval == "awaited"
        else f"is {schedule.state}"
    )
    say(f"Schedule {schedule.id} for {schedule.horizon} {state}.")
    for span in schedule.remaining:
        say(f"It stays in force from {span}.")
    alone = dispatch.isolated_curtailment_mwh
    against = "" if alone is None else f", against {figure(alone)} MWh with the ties open"
    say(f"The region curtails {figure(dispatch.curtailment_mwh)} MWh{against}.")
    for tie, mw in list(dispatch.import_mw.items())[:MOST_LINES]:
        say(f"  Tie {tie} imports from {figure(min(mw))} to {figure(max(mw))} MW")
    show_changes(changes, "The import on tie")
    for warning in dispatch.warnings:
        say(f"Warning: {warning}")


def show_changes(changes: Changes, of_tie: str) -> None:
    """`of_tie` gives the sign its direction, which differs between an operator and the desk."""
    if not changes.earlier:
        return
    say(f"It replaces {counted(len(changes.earlier), 'earlier schedule')} in these times.")
    for what, listed in ((of_tie, changes.ties), ("The output of unit", changes.units)):
        for one in listed[: MOST_LINES // 2]:
            if one.period is not None and round(one.largest_mw, 2):
                when = _at(changes.horizon.times[one.period])
                say(f"  {what} {one.id} changes by up to {one.largest_mw:+,.2f} MW, at {when}")


def show_sent(messages: Sequence[SentMessage]) -> None:
    for one in reversed(messages):
        say(f"{one.number:>5}  {_at(one.at)}  {one.size_bytes:>11,} B  {one.purpose}")
    say("Give a message's number to see it." if messages else "Nothing has left this agent yet.")


def show_pairing(pairing: Pairing) -> None:
    for line in pairing.disagreements:
        say(f"Disagreement on {line}")
    for line in pairing.waiting:
        say(f"Waiting: {line}")


def show_regions(regions: Sequence[RegionHealth]) -> None:
    for one in regions:
        more = one.detail or (
            f"its latest forecast is for {one.horizons[0]}" if one.horizons else ""
        )
        say(f"Region {one.name}: {_HEALTH[one.state]}{'; ' * bool(more)}{more}")
        if one.asks_for_run:
            say("  It can no longer follow the schedule in force, and asks for a new run.")
    if not regions:
        say("No region is registered. `tieline coordinator add-region` adds one.")


def show_appointments(appointments: Sequence[Appointment]) -> None:
    for one in appointments:
        waiting = f", waiting for {', '.join(one.waiting_for)}" if one.waiting_for else ""
        last = "" if one.state == "new" else f"; last time: {one.state}{waiting}"
        say(
            f"Timetable, {one.name}: next at {_at(one.next_at) if one.next_at else 'no time'}{last}"
        )
    if not appointments:
        say("The timetable is empty, so no run starts by itself.")


def show_run(run: RunSummary) -> None:
    if run.failure:
        say(f"Run {run.id} has failed ({run.failure.code}): {run.failure.message}")
    elif run.state != "completed":
        say(f"Run {run.id} is at the stage {run.stage}.")
        for name in (name for name, one in run.regions.items() if one.stage == "approving"):
            say(f"  It waits for the operator of region {name} to approve.")
    else:
        say(f"Run {run.id} is committed, for {run.horizon}.")
        cost = "" if run.cost is None else f", at a cost of {figure(run.cost)}"
        say(f"It curtails {figure(run.curtailment_mwh)} MWh{cost}.")
        covered = (
            run.contingencies
            and f"It withstands the loss of any of {counted(run.contingencies.covered, 'line')}."
        )
        say(covered or "It is secure for the intact grid only: no contingencies are listed.")
