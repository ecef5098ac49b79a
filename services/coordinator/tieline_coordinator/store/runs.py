"""Runs, and the publications that they collected."""

import secrets
from dataclasses import dataclass
from datetime import UTC, datetime

from sqlalchemy import select, update

from tieline.errors import ConflictError, NotFoundError
from tieline.messages.page import Page
from tieline.messages.register import Register
from tieline.messages.runs import RegionResult, Run, RunRequest, RunSchedule, RunSummary
from tieline.service.database import Database, paged
from tieline_coordinator.store.register import NO_REGISTER, in_force
from tieline_coordinator.store.tables import PublicationRow, RunRow


@dataclass(frozen=True)
class Job:
    """A queued run, with all that is needed to carry it out."""

    run: Run
    register: Register


class RunStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, request: RunRequest) -> Job:
        with self._database.writing() as session:
            if (version := in_force(session)) is None:
                raise ConflictError(NO_REGISTER)
            register = Register.model_validate_json(version.document)
            request.require_regions([region.name for region in register.regions], "methods")
            run = Run(
                id=secrets.token_hex(8),
                request=request,
                horizon=request.horizon,
                created_at=datetime.now(UTC),
                regions={region.name: RegionResult() for region in register.regions},
            )
            session.add(RunRow(id=run.id, register_number=version.number, **_columns(run)))
        return Job(run, register)

    def save(self, run: Run) -> None:
        change = update(RunRow).where(RunRow.id == run.id).values(_columns(run))
        with self._database.writing() as session:
            session.execute(change)

    def add_publication(self, run_id: str, region: str, exchange: int, document: bytes) -> None:
        row = PublicationRow(run_id=run_id, region=region, exchange=exchange, document=document)
        with self._database.writing() as session:
            session.add(row)

    def get(self, run_id: str) -> Run:
        with self._database.reading() as session:
            if row := session.scalar(select(RunRow).where(RunRow.id == run_id)):
                return _run(row)
        raise NotFoundError("there is no run with this id")

    def page(self, limit: int, offset: int) -> Page[RunSummary]:
        query = select(RunRow).order_by(RunRow.number.desc())
        with self._database.reading() as session:
            rows, total = paged(session, query, limit, offset)
        items = [RunSummary.model_validate_json(row.summary) for row in rows]
        return Page[RunSummary](items=items, total=total)

    def unfinished(self) -> list[Run]:
        query = select(RunRow).where(RunRow.state.in_(["queued", "running"]))
        with self._database.reading() as session:
            return [_run(row) for row in session.scalars(query)]


def _columns(run: Run) -> dict[str, str | None]:
    return {
        "state": run.state,
        "summary": run.model_dump_json(exclude={"schedule"}),
        "schedule": run.schedule.model_dump_json() if run.schedule else None,
    }


def _run(row: RunRow) -> Run:
    schedule = RunSchedule.model_validate_json(row.schedule) if row.schedule else None
    return Run(**dict(RunSummary.model_validate_json(row.summary)), schedule=schedule)
