"""The coordinator's audit trail, and the pruning of old runs."""

from datetime import UTC, datetime

from sqlalchemy import delete, func, select

from tieline.messages.audit import AuditEntry, Pruned
from tieline.messages.page import Page
from tieline.service.audit import AuditColumns, trail
from tieline.service.database import Database
from tieline.service.webhooks import Event
from tieline_coordinator.store.rows import UNFINISHED, remaining, summary_of
from tieline_coordinator.store.tables import AuditRow, DeliveryRow, PublicationRow, RunRow


def entries(database: Database, limit: int, offset: int) -> Page[AuditEntry]:
    return trail(database, AuditRow, limit, offset)


def event_of(entry: AuditColumns) -> Event | None:
    """What an entry of the audit trail means to the desk's webhook."""
    match entry.action, entry.detail:
        case "decided", "commit":
            return "schedule.committed", {"run_id": entry.subject}
        case "failed", code:
            return "run.failed", {"run_id": entry.subject, "code": code}
        case "awaiting-approval", region:
            return "approval.awaited", {"run_id": entry.subject, "region": region}
        case "timetable-waiting", regions:
            return "timetable.waiting", {"entry": entry.subject, "regions": regions}
    return None


def prune(database: Database, before: datetime, who: str) -> Pruned:
    """The run with the highest sequence stays, so that the next one is higher on any clock."""
    over = min(before, datetime.now(UTC))
    settled = RunRow.state.not_in(UNFINISHED), RunRow.id.not_in(select(DeliveryRow.run_id))
    with database.writing() as session:
        highest = session.scalar(select(func.max(RunRow.sequence))) or -1
        old = [
            row
            for row in session.scalars(select(RunRow).where(*settled))
            if row.sequence != highest and _dispensable(row, before, over)
        ]
        for row in old:
            session.execute(delete(PublicationRow).where(PublicationRow.run_id == row.id))
            session.delete(row)
        detail = f"{len(old)} runs"
        session.add(AuditRow(who=who, action="pruned", subject=before.isoformat(), detail=detail))
    return Pruned(removed={"runs": len(old)})


def _dispensable(row: RunRow, before: datetime, over: datetime) -> bool:
    run = summary_of(row)
    in_force = row.decision == "commit" and any(span.end > over for span in remaining(run))
    return not in_force and run.created_at < before
