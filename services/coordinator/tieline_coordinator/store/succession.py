"""A committed schedule supersedes, as a whole, every earlier one whose horizon overlaps its own."""

from collections.abc import Iterator

from sqlalchemy import select
from sqlalchemy.orm import Session

from tieline.messages.runs import RunSummary
from tieline.service.audit import SERVICE
from tieline_coordinator.store.rows import summary_of, write
from tieline_coordinator.store.tables import AuditRow, RunRow


def supersede(session: Session, row: RunRow) -> list[str]:
    """Mark the runs that this one replaces, and return the warnings for its desk."""
    new = summary_of(row)
    assert new.horizon is not None
    row.starts_at, row.ends_at = new.horizon.start, new.horizon.end
    query = select(RunRow).where(
        RunRow.decision == "commit",
        RunRow.superseded_by.is_(None),
        RunRow.starts_at < row.ends_at,
        RunRow.ends_at > row.starts_at,
    )
    warnings: list[str] = []
    for earlier in session.scalars(query.order_by(RunRow.number)).all():
        old = summary_of(earlier)
        if old.regions.keys().isdisjoint(new.regions):
            continue
        earlier.superseded_by = new.id
        write(earlier, old, superseded_by=new.id)
        session.add(AuditRow(who=SERVICE, action="superseded", subject=old.id, detail=new.id))
        warnings += _losses(old, new)
    return warnings


def _losses(old: RunSummary, new: RunSummary) -> Iterator[str]:
    assert old.horizon is not None and new.horizon is not None
    lead = f"this run supersedes run {old.id} as a whole"
    for start, end in (old.horizon.start, new.horizon.start), (new.horizon.end, old.horizon.end):
        if start < end:
            yield f"{lead}, which leaves {start:%F %H:%M} to {end:%F %H:%M} UTC unscheduled"
    if absent := sorted(old.regions.keys() - new.regions.keys()):
        yield f"{lead}, but these regions are no longer registered and were not told: {absent}"
