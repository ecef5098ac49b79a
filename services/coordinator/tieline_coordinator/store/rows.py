"""Between a run and its row."""

from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from tieline.errors import NotFoundError
from tieline.messages.horizon import Span
from tieline.messages.runs import Run, RunSchedule, RunSummary
from tieline_coordinator.store.tables import RunRow

UNFINISHED = ("queued", "running")
IN_FORCE = (RunRow.decision == "commit") & (RunRow.superseded_by.is_(None) | RunRow.partly_in_force)
"""Some or all of the run's schedule stands."""


def row_of(session: Session, run_id: str, *, lock: bool = False) -> RunRow:
    query = select(RunRow).where(RunRow.id == run_id)
    if row := session.scalar(query.with_for_update() if lock else query):
        return row
    raise NotFoundError("there is no run with this id")


def summary_of(row: RunRow) -> RunSummary:
    return RunSummary.model_validate_json(row.summary)


def run_of(row: RunRow) -> Run:
    schedule = RunSchedule.model_validate_json(row.schedule) if row.schedule else None
    return Run(**dict(summary_of(row)), schedule=schedule)


def write(row: RunRow, run: RunSummary, **changes: Any) -> None:
    run = run.model_copy(update=changes)
    row.state, row.summary = run.state, run.model_dump_json(exclude={"schedule"})


def is_open(row: RunRow) -> bool:
    """Neither finished nor decided. Only then may the task that carries a run out change it."""
    return row.state in UNFINISHED and row.decision is None


def remaining(run: RunSummary) -> list[Span]:
    """The times in which a committed run's schedule is in force."""
    return [run.horizon.span] if run.horizon and not run.superseded_by else run.remaining


def committed_during(session: Session, span: Span) -> list[tuple[RunRow, RunSummary]]:
    """The runs whose horizons meet the span, and of which something is in force. Oldest first."""
    meets = IN_FORCE, RunRow.starts_at < span.end, RunRow.ends_at > span.start
    rows = session.scalars(select(RunRow).where(*meets).order_by(RunRow.number))
    return [(row, summary_of(row)) for row in rows]
