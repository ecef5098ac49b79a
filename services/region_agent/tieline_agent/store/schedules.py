"""The schedules that the region has accepted, with their dispatches and their fate.

The errors raised here reach the coordinator, so their wording is fixed.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from tieline.errors import ConflictError, NotFoundError
from tieline.messages.dispatch import Dispatch
from tieline.messages.exchange import Decision
from tieline.messages.page import Page
from tieline.messages.schedule import Acceptance, Schedule
from tieline.messages.status import HeldSchedule, ScheduleSummary
from tieline.service.database import Database, paged
from tieline_agent.store.inputs import fingerprint
from tieline_agent.store.publications import Origin
from tieline_agent.store.tables import ScheduleRow


class ScheduleStore:
    """A schedule is offered, then withdrawn or committed, and perhaps later superseded."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def earlier_answer(self, schedule: Schedule) -> Acceptance | None:
        with self._database.reading() as session:
            return _earlier_answer(session, schedule)

    def accept(self, schedule: Schedule, dispatch: Dispatch, origin: Origin) -> Acceptance:
        """Store an offer, unless the inputs changed while it was being redispatched."""
        costed = origin.workings.objective.kind == "cost"  # Otherwise the cost is private.
        row = ScheduleRow(
            id=schedule.id,
            publication_id=schedule.publication_id,
            state="offered",
            offered_at=datetime.now(UTC),
            curtailment_mwh=dispatch.curtailment_mwh,
            accepted_cost=dispatch.cost if costed else None,
            document=schedule.model_dump_json(),
            dispatch=dispatch.model_dump_json(),
            **dict(schedule.horizon),
        )
        with self._database.writing() as session:
            if earlier := _earlier_answer(session, schedule):
                return earlier
            origin.require_inputs(fingerprint(session, schedule.horizon))
            session.add(row)
            return _acceptance(row)

    def decide(self, schedule_id: str, decision: Decision) -> None:
        """A decision is final. Hearing it again changes nothing."""
        commit = decision.action == "commit"
        with self._database.writing() as session:
            row = _row(session, schedule_id)
            if row.state != "offered":
                if commit == (row.state == "withdrawn"):
                    raise ConflictError(f"the schedule is already {row.state}")
                return
            if commit:
                older = ScheduleRow.covers(row.horizon), ScheduleRow.state == "committed"
                session.execute(update(ScheduleRow).where(*older).values(state="superseded"))
            row.state = "committed" if commit else "withdrawn"
            row.decided_at = datetime.now(UTC)

    def page(self, limit: int, offset: int) -> Page[ScheduleSummary]:
        query = select(ScheduleRow).order_by(ScheduleRow.number.desc())
        with self._database.reading() as session:
            rows, total = paged(session, query, limit, offset)
        items = [ScheduleSummary(**_summary(row)) for row in rows]
        return Page[ScheduleSummary](items=items, total=total)

    def get(self, schedule_id: str) -> HeldSchedule:
        with self._database.reading() as session:
            row = _row(session, schedule_id)
            schedule = Schedule.model_validate_json(row.document)
            return HeldSchedule(schedule=schedule, **_summary(row))

    def dispatch(self, schedule_id: str) -> str:
        """As JSON text: a large region's is too long to parse only to write it out again."""
        with self._database.reading() as session:
            return _row(session, schedule_id).dispatch


def _find(session: Session, schedule_id: str) -> ScheduleRow | None:
    return session.scalar(select(ScheduleRow).where(ScheduleRow.id == schedule_id))


def _row(session: Session, schedule_id: str) -> ScheduleRow:
    if row := _find(session, schedule_id):
        return row
    raise NotFoundError("the region has accepted no schedule with this id")


def _summary(row: ScheduleRow) -> dict[str, Any]:
    return {field: getattr(row, field) for field in ScheduleSummary.model_fields}


def _earlier_answer(session: Session, schedule: Schedule) -> Acceptance | None:
    row = _find(session, schedule.id)
    if row is None:
        return None
    if Schedule.model_validate_json(row.document) != schedule:
        raise ConflictError("another schedule has this id")
    if row.state in ("withdrawn", "superseded"):
        raise ConflictError(f"the schedule is already {row.state}")
    return _acceptance(row)


def _acceptance(row: ScheduleRow) -> Acceptance:
    return Acceptance(
        schedule_id=row.id, curtailment_mwh=row.curtailment_mwh, cost=row.accepted_cost
    )
