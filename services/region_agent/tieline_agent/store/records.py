"""The agent's audit trail, and the pruning of old records. Only the operator reaches these."""

from datetime import UTC, datetime

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from tieline.messages.audit import AuditEntry, Pruned
from tieline.messages.page import Page
from tieline.messages.status import Refusal
from tieline.service.audit import trail
from tieline.service.database import Database
from tieline_agent.store.order import overlapping, rank
from tieline_agent.store.tables import (
    AuditRow,
    ForecastRow,
    PublicationRow,
    RefusalRow,
    ScheduleRow,
    TombstoneRow,
)


class RecordStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def audit(self, limit: int, offset: int) -> Page[AuditEntry]:
        return trail(self._database, AuditRow, limit, offset)

    def prune(self, before: datetime, who: str) -> Pruned:
        over = min(before, datetime.now(UTC))
        with self._database.writing() as session:
            removed = {
                "schedules": _schedules(session, before, over),
                "publications": _publications(session, before),
                "forecasts": _forecasts(session, over),
                "refusals": _refusals(session, before),
            }
            detail = ", ".join(f"{count} {kind}" for kind, count in removed.items())
            session.add(
                AuditRow(who=who, action="pruned", subject=before.isoformat(), detail=detail)
            )
        return Pruned(removed=removed)


def _schedules(session: Session, before: datetime, over: datetime) -> int:
    query = select(ScheduleRow).where(ScheduleRow.decided_at < before)
    rows = [row for row in session.scalars(query).all() if _dispensable(session, row, over)]
    for row in rows:
        session.add(TombstoneRow(id=row.id, state=row.state))
        session.delete(row)
    return len(rows)


def _dispensable(session: Session, row: ScheduleRow, over: datetime) -> bool:
    """A commit must outlive every earlier undecided offer that it would supersede."""
    if row.state == "withdrawn":
        return True
    if row.state == "committed" and row.horizon.end > over:
        return False
    return all(rank(other) > rank(row) for other in overlapping(session, row, "offered"))


def _publications(session: Session, before: datetime) -> int:
    """The latest stays: it holds the register's entries for the region's ties."""
    latest = select(PublicationRow.id).order_by(PublicationRow.published_at.desc()).limit(1)
    old = delete(PublicationRow).where(
        PublicationRow.published_at < before,
        PublicationRow.id != session.scalar(latest),
        PublicationRow.id.not_in(select(ScheduleRow.publication_id)),
    )
    return len(session.scalars(old.returning(PublicationRow.id)).all())


def _forecasts(session: Session, over: datetime) -> int:
    needed = {row.horizon for row in session.scalars(select(ScheduleRow))}
    rows = session.scalars(select(ForecastRow)).all()
    old = [row for row in rows if row.horizon.end <= over and row.horizon not in needed]
    for row in old:
        session.delete(row)
    return len(old)


def _refusals(session: Session, before: datetime) -> int:
    rows = session.scalars(select(RefusalRow)).all()
    old = [row for row in rows if Refusal.model_validate_json(row.document).refused_at < before]
    for row in old:
        session.delete(row)
    return len(old)
