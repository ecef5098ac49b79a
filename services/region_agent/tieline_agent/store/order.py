"""Which schedule prevails when. The result does not depend on the order in which commits arrive."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy.orm import Session

from tieline.messages.horizon import Span
from tieline.timeline import common, left_by, periods_in_force
from tieline_agent.store.tables import ScheduleRow

WAS_COMMITTED = ("committed", "superseded")


class HeldPeriod(NamedTuple):
    """A period in force, or what is left of it."""

    span: Span
    row: ScheduleRow
    number: int
    """Within its schedule."""


def rank(row: ScheduleRow) -> tuple[int, int]:
    """By the coordinator's sequence; among schedules that carry none, by the arrival of offers."""
    return row.sequence, row.number


def during(session: Session, span: Span, *states: str) -> list[ScheduleRow]:
    """The schedules in these states whose horizons share an instant with it, earliest first."""
    return sorted(ScheduleRow.during(session, span, ScheduleRow.state.in_(states)), key=rank)


def overlapping(session: Session, row: ScheduleRow, *states: str) -> list[ScheduleRow]:
    return [other for other in during(session, row.horizon.span, *states) if other.id != row.id]


def successors(session: Session, row: ScheduleRow) -> list[ScheduleRow]:
    """The later schedules that overlap this one and were committed."""
    return [other for other in overlapping(session, row, *WAS_COMMITTED) if rank(other) > rank(row)]


def left_after(spans: list[Span], later: Iterable[ScheduleRow]) -> list[Span]:
    for other in later:
        spans = left_by(other.horizon, other.replaces, spans)
    return spans


def in_force(session: Session, span: Span) -> list[HeldPeriod]:
    """In the order of time."""
    periods = [
        HeldPeriod(left, row, number)
        for row in during(session, span, *WAS_COMMITTED)
        for number, left in periods_in_force(row.horizon, row.remaining, span)
    ]
    return sorted(periods, key=lambda one: one.span.start)


def challengers(session: Session, row: ScheduleRow, spans: list[Span]) -> list[ScheduleRow]:
    """The undecided offers that take some of these times from a schedule if they were committed."""
    offers = _accepted(overlapping(session, row, "offered")) if spans else []
    return [one for one in offers if rank(one) > rank(row) and left_after(spans, [one]) != spans]


def undecided(session: Session, span: Span) -> list[ScheduleRow]:
    """The offers that change what is in force in these times if they were committed."""
    found = {
        row
        for row in _accepted(during(session, span, "offered"))
        if left_after(common([row.horizon.span], span), successors(session, row))
    }
    for row in during(session, span, *WAS_COMMITTED):
        found.update(challengers(session, row, common(row.remaining, span)))
    return sorted(found, key=rank)


def _accepted(offers: list[ScheduleRow]) -> list[ScheduleRow]:
    """An offer that awaits approval cannot have been committed anywhere."""
    return [row for row in offers if row.approval != "awaited"]
