"""The coordinator's audit trail, and the pruning of old runs."""

from datetime import UTC, datetime

from sqlalchemy import delete, func, select

from tieline.messages.audit import AuditEntry, Pruned
from tieline.messages.page import Page
from tieline.service.audit import trail
from tieline.service.database import Database
from tieline_coordinator.store.rows import UNFINISHED, summary_of
from tieline_coordinator.store.tables import AuditRow, DeliveryRow, PublicationRow, RunRow


def entries(database: Database, limit: int, offset: int) -> Page[AuditEntry]:
    return trail(database, AuditRow, limit, offset)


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
    in_force = row.superseded_by is None and row.ends_at is not None and row.ends_at > over
    return not in_force and summary_of(row).created_at < before
