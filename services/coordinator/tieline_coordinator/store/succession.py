"""A committed schedule replaces earlier ones: in its own times or, by the released rule, whole."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from sqlalchemy.orm import Session

from tieline.errors import TielineError
from tieline.messages.runs import RunSummary
from tieline.service.audit import SERVICE
from tieline.timeline import left_by, without
from tieline_coordinator.store.rows import committed_during, remaining, summary_of, write
from tieline_coordinator.store.tables import AuditRow, RunRow


class GateClosedError(TielineError):
    """It is too late to change a period."""

    code = "gate-closed"


def supersede(session: Session, row: RunRow) -> list[str]:
    """Mark the runs that this one replaces, and return the warnings for its desk."""
    new, warnings = summary_of(row), list[str]()
    assert new.horizon is not None
    for earlier, old in _overlapped(session, new):
        left = left_by(new.horizon, new.replaces, remaining(old))
        if left != remaining(old):
            earlier.superseded_by = old.superseded_by or new.id
            earlier.partly_in_force = bool(left)
            write(earlier, old, superseded_by=earlier.superseded_by, remaining=left)
            session.add(AuditRow(who=SERVICE, action="superseded", subject=old.id, detail=new.id))
            warnings += _losses(old, new)
    row.starts_at, row.ends_at = new.horizon.start, new.horizon.end
    return warnings


def require_open_gate(session: Session, run: RunSummary, gate: timedelta) -> None:
    """A horizon that had ended when the run was asked for is a study, and changes no operation."""
    assert run.horizon is not None
    now = datetime.now(UTC)
    changed = [run.horizon.span] if run.horizon.end > run.created_at else []
    for _, old in _overlapped(session, run) if run.replaces == "whole" else ():
        changed += [span for span in remaining(old) if span.end > now]
    if (first := min((span.start for span in changed), default=now + gate)) < now + gate:
        raise GateClosedError(
            f"the run would change the schedule from {first:%F %H:%M} UTC, but the gate is closed "
            f"for all periods that start before {now + gate:%F %H:%M:%S} UTC"
        )


def _overlapped(session: Session, new: RunSummary) -> list[tuple[RunRow, RunSummary]]:
    assert new.horizon is not None
    found = committed_during(session, new.horizon.span)
    return [(row, old) for row, old in found if not old.regions.keys().isdisjoint(new.regions)]


def _losses(old: RunSummary, new: RunSummary) -> Iterator[str]:
    assert new.horizon is not None
    lead = f"this run supersedes run {old.id}"
    if new.replaces == "whole":
        lead += " as a whole"
        for span in without(remaining(old), [new.horizon.span]):
            yield f"{lead}, which leaves {span} unscheduled"
    if absent := sorted(old.regions.keys() - new.regions.keys()):
        yield f"{lead}, but these regions are no longer registered and were not told: {absent}"
