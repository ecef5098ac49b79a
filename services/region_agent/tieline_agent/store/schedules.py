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
from tieline.messages.status import Approval, HeldSchedule, InForce, ScheduleSummary, Verdict
from tieline.problems import DeclinedError
from tieline.service.database import Database, paged
from tieline.timeline import instant
from tieline_agent.store import order
from tieline_agent.store.inputs import fingerprint
from tieline_agent.store.publications import Origin, origin_of
from tieline_agent.store.seams import SeamStore
from tieline_agent.store.tables import AuditRow, ScheduleRow, TombstoneRow, by_coordinator


class ScheduleStore:
    """A schedule is offered, then withdrawn or committed, and perhaps later superseded."""

    def __init__(self, database: Database, joins: bool = True, approval: bool = False) -> None:
        """With `approval`, an offer is accepted only once the operator has said so."""
        self._database, self._seams = database, SeamStore(database, joins)
        self._approval = approval

    def earlier_answer(self, schedule: Schedule) -> Acceptance | None:
        """An offer that awaits approval lapses here, once what it was made from has changed."""
        with self._database.reading() as session:
            answer = _earlier_answer(session, schedule)
        if answer and answer.awaits_approval:
            with self._database.writing() as session:
                row = row_of(session, schedule.id)
                waits = (row.state, row.approval) == ("offered", "awaited")
                lapse = self._lapse(session, row) if waits else None
            if lapse:
                raise lapse
        return answer

    def accept(self, schedule: Schedule, dispatch: Dispatch, origin: Origin) -> Acceptance:
        """Store an offer, unless its inputs or its neighbours changed during the redispatch."""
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
            replaces=schedule.replaces,
            approval="awaited" if self._approval else None,
            **dict(schedule.horizon),
        )
        with self._database.writing() as session:
            if earlier := _earlier_answer(session, schedule):
                return earlier
            self._require_current(session, row, origin)
            highest = session.scalar(select(func.max(ScheduleRow.sequence)))
            row.sequence = schedule.sequence or highest or 0
            rivals = order.overlapping(session, row, *order.WAS_COMMITTED)
            if schedule.sequence and any(one.sequence >= schedule.sequence for one in rivals):
                raise ConflictError("a schedule with a later sequence is committed for these times")
            session.add_all([row, by_coordinator("offered", row.id, row.approval or "")])
            return _acceptance(row)

    def judge(self, schedule_id: str, verdict: Verdict, reachable: bool = True) -> ScheduleSummary:
        """The operator's word. An offer that has lapsed in the meantime is withdrawn instead.

        It has, too, unless its dispatch is `reachable` from the latest measurement.
        """
        approval: Approval = "accepted" if verdict.action == "accept" else "declined"
        with self._database.writing() as session:
            row = row_of(session, schedule_id)
            if row.approval == approval and (row.state != "withdrawn" or approval == "declined"):
                return _summary(session, row)
            if (row.state, row.approval) != ("offered", "awaited"):
                raise ConflictError(f"the schedule does not await approval; it is {row.state}")
            lapse = self._lapse(session, row, reachable) if approval == "accepted" else None
            if not lapse:
                row.approval = approval
                session.add(AuditRow(who="operator", action=approval, subject=row.id))
            if approval == "declined":
                row.state, row.decided_at = "withdrawn", datetime.now(UTC)
            summary = _summary(session, row)
        if lapse:
            raise lapse
        return summary

    def _lapse(
        self, session: Session, row: ScheduleRow, reachable: bool = True
    ) -> ConflictError | None:
        """Withdraw a waiting offer that is out of date, and tell why."""
        try:
            self._require_current(session, row, origin_of(session, row.publication_id))
            if reachable:
                return None
            cause = "its dispatch is out of reach of the latest measurement; run again"
        except ConflictError as error:
            cause = str(error)
        row.state, row.decided_at = "withdrawn", datetime.now(UTC)
        session.add(AuditRow(who="operator", action="lapsed", subject=row.id))
        return ConflictError(f"the offer has lapsed: {cause}")

    def _require_current(self, session: Session, row: ScheduleRow, origin: Origin) -> None:
        origin.require_inputs(fingerprint(session, row.horizon.span))
        self._seams.require_settled(session, row.id, row.replaces, origin)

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
            row = row_of(session, schedule_id)
            if commit and row.approval == "awaited":
                raise ConflictError("the region has not accepted this schedule")
            row.state = "committed" if commit else "withdrawn"
            row.decided_at = datetime.now(UTC)
            if commit:
                _take_place(session, row)

    def in_force(self, at: datetime) -> InForce:
        with self._database.reading() as session:
            held, undecided = (
                order.in_force(session, instant(at)),
                order.undecided(session, instant(at)),
            )
            return InForce(
                at=at,
                schedule=_summary(session, held[0].row) if held else None,
                in_doubt=bool(undecided),
                undecided=[_summary(session, row) for row in undecided],
            )

    def page(self, limit: int, offset: int) -> Page[ScheduleSummary]:
        query = select(ScheduleRow).order_by(ScheduleRow.number.desc())
        with self._database.reading() as session:
            rows, total = paged(session, query, limit, offset)
            items = [_summary(session, row) for row in rows]
        return Page[ScheduleSummary](items=items, total=total)

    def get(self, schedule_id: str) -> HeldSchedule:
        with self._database.reading() as session:
            row = row_of(session, schedule_id)
            schedule = Schedule.model_validate_json(row.document)
            return HeldSchedule(schedule=schedule, **dict(_summary(session, row)))

    def dispatch(self, schedule_id: str) -> str:
        """As JSON text: a large region's is too long to parse only to write it out again."""
        with self._database.reading() as session:
            return row_of(session, schedule_id).dispatch


def _find(session: Session, schedule_id: str) -> ScheduleRow | None:
    return session.scalar(select(ScheduleRow).where(ScheduleRow.id == schedule_id))


def row_of(session: Session, schedule_id: str) -> ScheduleRow:
    if row := _find(session, schedule_id):
        return row
    raise NotFoundError("the region has accepted no schedule with this id")


def _take_place(session: Session, row: ScheduleRow) -> None:
    """Even a commit that comes too late to be in force supersedes those before it, as elsewhere."""
    for other in order.overlapping(session, row, *order.WAS_COMMITTED):
        old, new = sorted((row, other), key=order.rank)
        left = order.left_after(old.remaining, [new])
        if left != old.remaining:
            old.state, old.remaining = "superseded", left
            old.superseded_by = old.superseded_by or new.id
            session.add(by_coordinator("superseded", old.id, new.id))


def _summary(session: Session, row: ScheduleRow) -> ScheduleSummary:
    derived = {
        "in_doubt": bool(order.challengers(session, row, row.remaining)),
        "remaining": row.remaining if row.state == "superseded" else [],
    }
    stored = {name: getattr(row, name) for name in ScheduleSummary.model_fields.keys() - derived}
    return ScheduleSummary.model_validate(stored | derived)


def _earlier_answer(session: Session, schedule: Schedule) -> Acceptance | None:
    if tombstone := session.get(TombstoneRow, schedule.id):
        raise ConflictError(f"the schedule is already {tombstone.state}")
    row = _find(session, schedule.id)
    if row is None:
        return None
    if Schedule.model_validate_json(row.document) != schedule:
        raise ConflictError("another schedule has this id")
    if row.approval == "declined":
        raise DeclinedError("the region's operator has declined the schedule")
    if row.state in ("withdrawn", "superseded"):
        raise ConflictError(f"the schedule is already {row.state}")
    return _acceptance(row)


def _acceptance(row: ScheduleRow) -> Acceptance:
    return Acceptance(
        schedule_id=row.id,
        curtailment_mwh=row.curtailment_mwh,
        cost=row.accepted_cost,
        awaits_approval=row.approval == "awaited",
    )
