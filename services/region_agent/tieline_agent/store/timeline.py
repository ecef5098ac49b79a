"""The schedules in force, joined."""

from collections.abc import Callable
from datetime import UTC, datetime

from pydantic import BaseModel

from tieline.changes import Earlier, Series, changes, in_force_before
from tieline.messages.horizon import Span
from tieline.messages.schedule import Schedule
from tieline.messages.timeline import Change, Changes, RegionPeriod, Timeline
from tieline.service.database import Database
from tieline.timeline import hours_ahead, onwards, require_few, without
from tieline.tolerances import BINDING_MW
from tieline_agent.store import order
from tieline_agent.store.schedules import row_of
from tieline_agent.store.tables import ScheduleRow

UNITS_CHANGED = 50


class TimelineStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def between(self, span: Span, with_outputs: bool = True) -> Timeline[RegionPeriod]:
        with self._database.reading() as session:
            require_few(len(held := order.in_force(session, span)))
            rows = {one.row for one in held}
            schedules = {row: Schedule.model_validate_json(row.document) for row in rows}
            outputs = {row: _outputs(row) if with_outputs else {} for row in rows}
            certain = {
                row: order.left_after(row.remaining, order.challengers(session, row, row.remaining))
                for row in rows
            }
        periods = [
            RegionPeriod(
                start=left.start,
                end=left.end,
                schedule_id=row.id,
                in_doubt=bool(without([left], certain[row])),
                import_mw=_by_tie(schedules[row], schedules[row].border.import_mw[number]),
                angle_rad=_by_tie(schedules[row], schedules[row].border.angle_rad[number]),
                output_mw={unit: mw[number] for unit, mw in outputs[row].items()},
            )
            for left, row, number in held
        ]
        return Timeline[RegionPeriod](periods=periods, gaps=without([span], periods))

    def changes(self, schedule_id: str) -> Changes:
        with self._database.reading() as session:
            row = row_of(session, schedule_id)
            others = order.overlapping(session, row, *order.WAS_COMMITTED)
            others = [one for one in others if order.rank(one) < order.rank(row)]
            earlier = in_force_before(
                row.horizon, ((one, one.horizon, one.replaces) for one in reversed(others))
            )

            def changed(series: Callable[[ScheduleRow], Series]) -> list[Change]:
                before = [Earlier(series(one.schedule), one.horizon, one.spans) for one in earlier]
                return changes(row.horizon, series(row), before)

            units = [one for one in changed(_outputs) if abs(one.largest_mw) >= BINDING_MW]
            return Changes(
                horizon=row.horizon,
                earlier=[one.schedule.id for one in earlier],
                ties=changed(_imports),
                units=units[:UNITS_CHANGED],
            )

    def hours_ahead(self) -> float:
        now = datetime.now(UTC)
        with self._database.reading() as session:
            rows = order.during(session, onwards(now), *order.WAS_COMMITTED)
            return hours_ahead((span for row in rows for span in row.remaining), now)


def _by_tie(schedule: Schedule, values: list[float]) -> dict[str, float]:
    return dict(zip(schedule.ties, values, strict=True))


def _outputs(row: ScheduleRow) -> dict[str, list[float]]:
    return _Outputs.model_validate_json(row.dispatch).output_mw


def _imports(row: ScheduleRow) -> Series:
    schedule = Schedule.model_validate_json(row.document)
    return dict(zip(schedule.ties, zip(*schedule.border.import_mw, strict=True), strict=True))


class _Outputs(BaseModel):
    """A dispatch without its branches, which are most of it."""

    output_mw: dict[str, list[float]]
