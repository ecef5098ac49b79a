"""The agent's audit trail, and the pruning of old records. Only the operator reaches these."""

from datetime import UTC, datetime

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from tieline.messages.audit import AuditEntry, Pruned
from tieline.messages.page import Page
from tieline.messages.status import Refusal
from tieline.service.audit import AuditColumns, trail
from tieline.service.database import Database
from tieline.service.webhooks import Event
from tieline_agent.store.order import overlapping, rank
from tieline_agent.store.tables import (
    AuditRow,
    ForecastRow,
    PublicationRow,
    RefusalRow,
    ScheduleRow,
    SentRow,
    TombstoneRow,
)


def event_of(entry: AuditColumns) -> Event | None:
    """What an entry of the audit trail means to the operator's webhook."""
    kinds = {"committed": "schedule.committed", "withdrawn": "run.failed"}
    if entry.action == "refused":
        return "request.refused", {"id": entry.subject, "detail": entry.detail}
    if (entry.action, entry.detail) == ("offered", "awaited"):
        return "approval.awaited", {"run_id": entry.subject}
    return (kinds[entry.action], {"run_id": entry.subject}) if entry.action in kinds else None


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
            session.execute(delete(SentRow).where(SentRow.at < before))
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
    if any(span.end > over for span in row.remaining):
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
    """An upload stays while one beneath it does, whose values would otherwise show again."""
    needed, removed = {row.horizon.span for row in session.scalars(select(ScheduleRow))}, 0
    for row in session.scalars(select(ForecastRow).order_by(ForecastRow.layer)).all():
        if (horizon := row.horizon).end > over or any(one.overlaps(horizon) for one in needed):
            needed.add(horizon.span)
        else:
            session.delete(row)
            removed += 1
    return removed


def _refusals(session: Session, before: datetime) -> int:
    rows = session.scalars(select(RefusalRow)).all()
    old = [row for row in rows if Refusal.model_validate_json(row.document).refused_at < before]
    for row in old:
        session.delete(row)
    return len(old)
