"""The timetable, and where each of its entries stands."""

from collections.abc import Sequence

from sqlalchemy import delete, select

from tieline.messages.timetable import Appointment, Timetable
from tieline.service.audit import SERVICE
from tieline.service.database import Database
from tieline_coordinator.store.tables import AppointmentRow, AuditRow, TimetableRow


class TimetableStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self) -> tuple[Timetable, list[Appointment]]:
        """There is an appointment for each entry, in their order."""
        with self._database.reading() as session:
            if (row := session.get(TimetableRow, 1)) is None:
                return Timetable(entries=[]), []
            held = {one.name: one.document for one in session.scalars(select(AppointmentRow))}
        timetable = Timetable.model_validate_json(row.document)
        return timetable, [
            Appointment.model_validate_json(held[one.name]) for one in timetable.entries
        ]

    def put(self, timetable: Timetable, appointments: Sequence[Appointment], who: str) -> None:
        with self._database.writing() as session:
            session.merge(TimetableRow(number=1, document=timetable.model_dump_json()))
            session.execute(delete(AppointmentRow))
            session.add_all(map(_row, appointments))
            size = f"{len(timetable.entries)} entries"
            session.add(AuditRow(who=who, action="stored", subject="timetable", detail=size))

    def save(self, appointment: Appointment, *, begins_to_wait: bool = False) -> None:
        with self._database.writing() as session:
            session.merge(_row(appointment))
            if begins_to_wait:
                name, regions = appointment.name, ", ".join(appointment.waiting_for)
                session.add(
                    AuditRow(who=SERVICE, action="timetable-waiting", subject=name, detail=regions)
                )


def _row(appointment: Appointment) -> AppointmentRow:
    return AppointmentRow(name=appointment.name, document=appointment.model_dump_json())
