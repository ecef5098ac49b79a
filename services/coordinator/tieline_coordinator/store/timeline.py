"""The schedules in force, joined."""

from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import select

from tieline.changes import Earlier, Series, changes, in_force_before
from tieline.errors import ConflictError
from tieline.messages.horizon import Span
from tieline.messages.runs import Run, RunSchedule
from tieline.messages.timeline import Changes
from tieline.service.database import Database
from tieline.timeline import hours_ahead, onwards, periods_in_force, require_few
from tieline_coordinator.store.rows import committed_during, remaining, row_of, summary_of
from tieline_coordinator.store.tables import RunRow


class HeldPeriod(NamedTuple):
    """A period in force, or what is left of it."""

    span: Span
    horizon: Span
    """Of its whole schedule."""
    schedule: RunSchedule
    number: int
    """Within that schedule."""

    def flow_mw(self, region: str | None = None) -> dict[str, float]:
        """Of all ties, or of one region's."""
        return {
            tie.id: self.schedule.flow_mw[tie.id][self.number]
            for tie in self.schedule.ties
            if region in (None, tie.from_region, tie.to_region)
        }


class TimelineStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def between(self, span: Span, region: str | None = None) -> list[HeldPeriod]:
        """In the order of time. With a region, only from the runs that it took part in."""
        held: list[HeldPeriod] = []
        with self._database.reading() as session:
            for row, run in committed_during(session, span):
                assert run.horizon and row.schedule
                periods = list(periods_in_force(run.horizon, remaining(run), span))
                if periods and (region is None or region in run.regions):
                    require_few(len(held) + len(periods))
                    schedule = RunSchedule.model_validate_json(row.schedule)
                    held += [HeldPeriod(left, run.horizon.span, schedule, t) for t, left in periods]
        return sorted(held, key=lambda one: one.span.start)

    def changes(self, run: Run, region: str | None) -> Changes:
        """Of the ties in this run's schedule. With a region, against the runs that it was in."""
        if run.schedule is None or (horizon := run.horizon) is None:
            raise ConflictError("the run has no schedule")
        with self._database.reading() as session:
            query = select(RunRow).where(
                RunRow.decision == "commit",
                RunRow.number < row_of(session, run.id).number,
                RunRow.starts_at < horizon.end,
                RunRow.ends_at > horizon.start,
            )
            rows = session.scalars(query.order_by(RunRow.number.desc()))
            runs = ((row, summary_of(row)) for row in rows)
            earlier = in_force_before(
                horizon,
                (
                    (row, old.horizon, old.replaces)
                    for row, old in runs
                    if old.horizon and (region is None or region in old.regions)
                ),
            )
            before = [Earlier(_flows(one.schedule), one.horizon, one.spans) for one in earlier]
        ties = changes(horizon, run.schedule.flow_mw, before)
        return Changes(horizon=horizon, earlier=[one.schedule.id for one in earlier], ties=ties)

    def hours_ahead(self) -> float:
        now = datetime.now(UTC)
        with self._database.reading() as session:
            runs = committed_during(session, onwards(now))
        return hours_ahead((span for _, run in runs for span in remaining(run)), now)


def _flows(row: RunRow) -> Series:
    return RunSchedule.model_validate_json(row.schedule or "").flow_mw
