"""How a run ends. Each change is one transaction, so a commit and a cancellation cannot both win.

A decision is stored together with a delivery for each region, which stays until it is confirmed.
"""

import time
from datetime import UTC, datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tieline.errors import ConflictError
from tieline.messages.runs import Failure, RunSchedule, RunSummary
from tieline.service.audit import SERVICE
from tieline.service.database import Database
from tieline_coordinator.store.rows import UNFINISHED, row_of, summary_of, write
from tieline_coordinator.store.runs import open_row
from tieline_coordinator.store.succession import require_open_gate, supersede
from tieline_coordinator.store.tables import AuditRow, DeliveryRow, RunRow

INTERRUPTED = Failure(
    code="interrupted", message="the coordinator stopped during this run; nothing was committed"
)


class DecisionStore:
    def __init__(self, database: Database, gate: timedelta | None = None) -> None:
        """With a `gate`, no run changes a period that starts within that time."""
        self._database, self.gate = database, gate

    def require_open_gate(self, run: RunSummary) -> None:
        if self.gate is not None:
            with self._database.reading() as session:
                require_open_gate(session, run, self.gate)

    def next_sequence(self, run_id: str) -> int:
        """Above every earlier one: by the stored ones, or, in a new database, by the clock.

        Once a run has its sequence, offers may be out, so any failure withdraws them.
        """
        with self._database.writing() as session:
            highest = session.scalar(select(func.max(RunRow.sequence))) or 0
            sequence = max(highest + 1, time.time_ns() // 1000)
            open_row(session, run_id).sequence = sequence
        return sequence

    def commit(self, schedule: RunSchedule, achieved: dict[str, float]) -> None:
        with self._database.writing() as session:
            row = open_row(session, schedule.id)
            run = summary_of(row)
            if self.gate is not None:
                require_open_gate(session, run, self.gate)
            row.schedule = schedule.model_dump_json()
            warnings = [*run.warnings, *supersede(session, row)]
            write(row, run, stage="committing", warnings=warnings, **achieved)
            _decide(session, row, "commit", list(run.regions))

    def withdraw(self, run_id: str) -> None:
        """Take back the run's offer, if it made one and that is undecided."""
        with self._database.writing() as session:
            _withdraw(session, row_of(session, run_id, lock=True))

    def fail(self, run_id: str, failure: Failure, who: str = SERVICE) -> bool:
        """False if the run had failed already. Raises ConflictError if it is committed."""
        with self._database.writing() as session:
            return _fail(session, row_of(session, run_id, lock=True), failure, who)

    def recover(self) -> list[str]:
        """Fail the runs that an earlier process left undecided, and give their ids."""
        with self._database.writing() as session:
            query = select(RunRow).where(RunRow.state == "running", RunRow.schedule.is_(None))
            rows = session.scalars(query).all()
            return [row.id for row in rows if _fail(session, row, INTERRUPTED, SERVICE)]


def complete_if_confirmed(session: Session, row: RunRow) -> bool:
    """Whether this completed the run."""
    run, now = summary_of(row), datetime.now(UTC)
    if row.decision != "commit" or run.unconfirmed or run.state == "completed":
        return False
    spent_s = (now - (run.decided_at or now)).total_seconds()
    timings = run.timings_s | {"committing": round(spent_s, 4)}
    write(row, run, state="completed", stage="done", finished_at=now, timings_s=timings)
    session.add(AuditRow(who=SERVICE, action="completed", subject=row.id))
    return True


def _decide(session: Session, row: RunRow, action: str, regions: list[str]) -> None:
    row.decision = action
    write(row, summary_of(row), unconfirmed=sorted(regions), decided_at=datetime.now(UTC))
    session.add_all(DeliveryRow(run_id=row.id, region=name) for name in regions)
    session.add(AuditRow(who=SERVICE, action="decided", subject=row.id, detail=action))


def _withdraw(session: Session, row: RunRow) -> None:
    """Tell all regions: an acceptance may have been lost, or an offer may still be on its way."""
    if row.decision is None and row.sequence is not None:
        _decide(session, row, "withdraw", list(summary_of(row).regions))


def _fail(session: Session, row: RunRow, failure: Failure, who: str) -> bool:
    if row.decision == "commit":
        raise ConflictError("the run's schedule is committed; only a later run can replace it")
    if row.state not in UNFINISHED:
        return False
    _withdraw(session, row)
    write(row, summary_of(row), state="failed", failure=failure, finished_at=datetime.now(UTC))
    session.add(AuditRow(who=who, action="failed", subject=row.id, detail=failure.code))
    return True
