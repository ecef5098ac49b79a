"""Which schedule prevails. The result does not depend on the order in which commits arrive."""

from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from tieline_agent.store.tables import ScheduleRow

WAS_COMMITTED = ("committed", "superseded")


def rank(row: ScheduleRow) -> tuple[int, int]:
    """By the coordinator's sequence; among schedules that carry none, by the arrival of offers."""
    return row.sequence, row.number


def overlapping(session: Session, row: ScheduleRow, *states: str) -> list[ScheduleRow]:
    """The other schedules in these states that share an instant with this one, earliest first."""
    found = _during(session, row.start, row.horizon.end, states)
    return [other for other in found if other.id != row.id]


def covering(session: Session, at: datetime, *states: str) -> list[ScheduleRow]:
    return _during(session, at, at + timedelta(microseconds=1), states)


def successor(session: Session, row: ScheduleRow) -> ScheduleRow | None:
    """The first later schedule that overlaps this one and was committed."""
    others = overlapping(session, row, *WAS_COMMITTED)
    return next((other for other in others if rank(other) > rank(row)), None)


def challengers(session: Session, row: ScheduleRow) -> list[ScheduleRow]:
    """The undecided offers that supersede this schedule if they were committed."""
    if row.state != "committed":
        return []
    return [other for other in overlapping(session, row, "offered") if rank(other) > rank(row)]


def _during(
    session: Session, start: datetime, end: datetime, states: tuple[str, ...]
) -> list[ScheduleRow]:
    query = select(ScheduleRow).where(ScheduleRow.state.in_(states), ScheduleRow.start < end)
    return sorted((row for row in session.scalars(query) if row.horizon.end > start), key=rank)
