"""The schedules that the region has accepted, with their dispatches and their fate.

The errors raised here reach the coordinator, so their wording is fixed.
"""

from datetime import UTC, datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from tieline.errors import ConflictError, NotFoundError
from tieline.messages.dispatch import Dispatch
from tieline.messages.exchange import Decision
from tieline.messages.page import Page
from tieline.messages.schedule import Acceptance, Schedule
from tieline.messages.status import HeldSchedule, InForce, ScheduleSummary
from tieline.service.database import Database, paged
from tieline_agent.store import order
from tieline_agent.store.inputs import fingerprint
from tieline_agent.store.publications import Origin
from tieline_agent.store.tables import ScheduleRow, TombstoneRow, by_coordinator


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
            highest = session.scalar(select(func.max(ScheduleRow.sequence)))
            row.sequence = schedule.sequence or highest or 0
            rivals = order.overlapping(session, row, *order.WAS_COMMITTED)
            if schedule.sequence and any(one.sequence >= schedule.sequence for one in rivals):
                raise ConflictError("a schedule with a later sequence is committed for these times")
            session.add_all([row, by_coordinator("offered", row.id)])
            return _acceptance(row)

    def decide(self, schedule_id: str, decision: Decision) -> None:
        """A decision is final. Hearing it again changes nothing."""
        commit = decision.action == "commit"
        with self._database.writing() as session:
            known = _find(session, schedule_id) or session.get(TombstoneRow, schedule_id)
            if known and known.state != "offered":
                if commit == (known.state == "withdrawn"):
                    raise ConflictError(f"the schedule is already {known.state}")
                return
            session.add(by_coordinator("committed" if commit else "withdrawn", schedule_id))
            if known is None and not commit:  # It has overtaken its offer.
                session.add(TombstoneRow(id=schedule_id, state="withdrawn"))
                return
            row = _row(session, schedule_id)
            row.state = "committed" if commit else "withdrawn"
            row.decided_at = datetime.now(UTC)
            if commit:
                _take_place(session, row)

    def in_force(self, at: datetime) -> InForce:
        with self._database.reading() as session:
            held = order.covering(session, at, "committed")[-1:]
            offers = order.covering(session, at, "offered")
            undecided = {row for row in offers if not order.successor(session, row)}
            undecided.update(*(order.challengers(session, row) for row in held))
            return InForce(
                at=at,
                schedule=_summary(session, held[0]) if held else None,
                in_doubt=bool(undecided),
                undecided=[_summary(session, row) for row in sorted(undecided, key=order.rank)],
            )

    def page(self, limit: int, offset: int) -> Page[ScheduleSummary]:
        query = select(ScheduleRow).order_by(ScheduleRow.number.desc())
        with self._database.reading() as session:
            rows, total = paged(session, query, limit, offset)
            items = [_summary(session, row) for row in rows]
        return Page[ScheduleSummary](items=items, total=total)

    def get(self, schedule_id: str) -> HeldSchedule:
        with self._database.reading() as session:
            row = _row(session, schedule_id)
            schedule = Schedule.model_validate_json(row.document)
            return HeldSchedule(schedule=schedule, **dict(_summary(session, row)))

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


def _take_place(session: Session, row: ScheduleRow) -> None:
    """Even a commit that comes too late to be in force supersedes those before it, as elsewhere."""
    for other in order.overlapping(session, row, "committed"):
        if order.rank(other) < order.rank(row):
            _supersede(session, other, row)
    if later := order.successor(session, row):
        _supersede(session, row, later)


def _supersede(session: Session, old: ScheduleRow, new: ScheduleRow) -> None:
    old.state, old.superseded_by = "superseded", new.id
    session.add(by_coordinator("superseded", old.id, new.id))


def _summary(session: Session, row: ScheduleRow) -> ScheduleSummary:
    stored = {
        name: getattr(row, name) for name in ScheduleSummary.model_fields.keys() - {"in_doubt"}
    }
    return ScheduleSummary(**stored, in_doubt=bool(order.challengers(session, row)))


def _earlier_answer(session: Session, schedule: Schedule) -> Acceptance | None:
    if tombstone := session.get(TombstoneRow, schedule.id):
        raise ConflictError(f"the schedule is already {tombstone.state}")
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
