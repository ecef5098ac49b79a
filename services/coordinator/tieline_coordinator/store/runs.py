"""Runs, and the publications that they collected."""

import secrets
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tieline import limits
from tieline.errors import BusyError, ConflictError
from tieline.messages.page import Page
from tieline.messages.register import Register
from tieline.messages.runs import RegionResult, Run, RunRequest, RunSummary
from tieline.service.audit import SERVICE
from tieline.service.database import Database, paged
from tieline_coordinator.store.register import NO_REGISTER, in_force
from tieline_coordinator.store.rows import IN_FORCE, is_open, row_of, run_of, summary_of, write
from tieline_coordinator.store.tables import AuditRow, PublicationRow, RegisterRow, RunRow


@dataclass(frozen=True)
class Job:
    """A queued run, with all that is needed to carry it out."""

    run: Run
    register: Register
    repeated: bool = False
    """The run was asked for before, under the same idempotency key."""


class RunStore:
    def __init__(self, database: Database) -> None:
        self.database = database

    def create(self, request: RunRequest, key: str | None = None, who: str = SERVICE) -> Job:
        with self.database.writing() as session:
            if key is not None and (earlier := _earlier(session, key, request)):
                return earlier
            if (version := in_force(session)) is None:
                raise ConflictError(NO_REGISTER)
            register = Register.model_validate_json(version.document)
            request.require_regions([region.name for region in register.regions], "methods")
            _require_room(session)
            run = Run(
                id=secrets.token_hex(8),
                request=request,
                horizon=request.horizon,
                created_at=datetime.now(UTC),
                regions={region.name: RegionResult() for region in register.regions},
            )
            row = RunRow(id=run.id, register_number=version.number, idempotency_key=key)
            write(row, run)
            session.add_all([row, AuditRow(who=who, action="queued", subject=run.id)])
        return Job(run, register)

    def save(self, run: Run) -> None:
        """Store an open run's progress. Raises ConflictError once it has ended or been decided."""
        with self.database.writing() as session:
            write(open_row(session, run.id), run)

    def note_awaited(self, run_id: str, region: str) -> None:
        """The offer awaits this region's approval."""
        with self.database.writing() as session:
            session.add(
                AuditRow(who=SERVICE, action="awaiting-approval", subject=run_id, detail=region)
            )

    def add_publication(self, run_id: str, region: str, exchange: int, document: bytes) -> None:
        row = PublicationRow(run_id=run_id, region=region, exchange=exchange, document=document)
        with self.database.writing() as session:
            open_row(session, run_id)
            session.add(row)

    def get(self, run_id: str) -> Run:
        with self.database.reading() as session:
            return run_of(row_of(session, run_id))

    def page(
        self, limit: int, offset: int, committed: bool = False, any_part: bool = False
    ) -> Page[RunSummary]:
        query = select(RunRow).order_by(RunRow.number.desc())
        if committed:
            query = query.where(RunRow.decision == "commit", RunRow.superseded_by.is_(None))
        elif any_part:
            query = query.where(IN_FORCE)
        with self.database.reading() as session:
            rows, total = paged(session, query, limit, offset)
        return Page[RunSummary](items=[summary_of(row) for row in rows], total=total)

    def latest_timings(self) -> dict[str, float]:
        """Of the latest completed run."""
        query = select(RunRow).where(RunRow.state == "completed").order_by(RunRow.number.desc())
        with self.database.reading() as session:
            row = session.scalar(query.limit(1))
        return summary_of(row).timings_s if row else {}

    def queued(self) -> list[Job]:
        """Oldest first."""
        query = select(RunRow).where(RunRow.state == "queued").order_by(RunRow.number)
        with self.database.reading() as session:
            return [Job(run_of(row), register_of(session, row)) for row in session.scalars(query)]


def open_row(session: Session, run_id: str) -> RunRow:
    if is_open(row := row_of(session, run_id, lock=True)):
        return row
    raise ConflictError("the run has already ended")


def register_of(session: Session, row: RunRow) -> Register:
    return Register.model_validate_json(session.get_one(RegisterRow, row.register_number).document)


def _earlier(session: Session, key: str, request: RunRequest) -> Job | None:
    if (row := session.scalar(select(RunRow).where(RunRow.idempotency_key == key))) is None:
        return None
    if (run := run_of(row)).request != request:
        raise ConflictError(f"this Idempotency-Key was used for another request, in run {run.id}")
    return Job(run, register_of(session, row), repeated=True)


def _require_room(session: Session) -> None:
    waiting = session.scalars(select(func.count()).where(RunRow.state == "queued")).one()
    if waiting >= limits.MAX_QUEUED_RUNS:
        raise BusyError(f"{waiting} runs are queued, which is the limit; wait, or cancel some")
