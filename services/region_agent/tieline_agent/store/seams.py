"""What is in force around a horizon and during it, from the region's own records."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy.orm import Session

from tieline.arrays import Floats
from tieline.errors import ConflictError
from tieline.messages.contingencies import FREE_MW, FlowRange
from tieline.messages.dispatch import Dispatch
from tieline.messages.horizon import Horizon, Span
from tieline.messages.schedule import BorderState, Schedule
from tieline.messages.timeline import Rule
from tieline.outages import limits_during_mw, of_kind
from tieline.service.database import Database
from tieline.timeline import common, instant, just_before, without
from tieline_agent.model.surroundings import Energies, Seam, Surroundings
from tieline_agent.store import order
from tieline_agent.store.energies import energies_around
from tieline_agent.store.inputs import measured_during
from tieline_agent.store.order import HeldPeriod
from tieline_agent.store.publications import Origin


class Neighbours(NamedTuple):
    """The periods that a horizon's schedule would join."""

    before: HeldPeriod | None = None
    after: HeldPeriod | None = None

    @property
    def mark(self) -> str:
        """Empty if there are none."""
        return "".join(f"{one.row.id} {one.span}; " for one in self if one)


class SeamStore:
    """Unless it `joins` schedules, every horizon stands alone."""

    def __init__(self, database: Database, joins: bool) -> None:
        self._database, self.joins = database, joins

    def surroundings(
        self, horizon: Horizon, rule: Rule, ahead: int = 0, ties: Sequence[str] | None = None
    ) -> tuple[Surroundings, str]:
        """With the neighbours' mark. The border in force is there only if `ties` are given."""
        with self._database.reading() as session:
            neighbours = self._neighbours(session, horizon, rule)
            before, after = (_seam(one) if one else None for one in neighbours)
            start = before.period.start if before else horizon.start - horizon.step
            measured = measured_during(session, Span(start=start, end=horizon.start + horizon.step))
            in_force, ranges = None, list[FlowRange]()
            if self.joins and ties is not None:
                held = order.in_force(session, horizon.span)
                in_force = _border(held, horizon, ties, ahead)
                ranges = _ranges(held, horizon) if in_force else []
            energies = Energies(measured_mwh=measured.stored_mwh if measured else {})
            if self.joins:
                energies = energies_around(session, horizon, rule, measured)
            measured_mw = measured.output_mw if measured else {}
            around = Surroundings(before, after, measured_mw, ahead, in_force, ranges, energies)
            return around, neighbours.mark

    def has_sequel(self, horizon: Horizon) -> bool:
        with self._database.reading() as session:
            return self._neighbours(session, horizon, "periods").after is not None

    def require_settled(self, session: Session, id: str, rule: Rule, origin: Origin) -> None:
        """For the offer with this id and rule. The errors reach the coordinator."""
        horizon = origin.horizon
        origin.require_neighbours(self._neighbours(session, horizon, rule).mark)
        for edge in (just_before(horizon.start), instant(horizon.end)) if self.joins else ():
            for offer in order.undecided(session, edge):
                if offer.id != id and not _replaced_whole(offer.horizon, horizon, rule):
                    cause = "an offer for the times before or after these is still undecided here"
                    raise ConflictError(f"{cause}; run again once it is decided")

    def _neighbours(self, session: Session, horizon: Horizon, rule: Rule) -> Neighbours:
        def at(edge: Span) -> HeldPeriod | None:
            for one in order.in_force(session, edge):
                if not _replaced_whole(one.row.horizon, horizon, rule):
                    outside = without([one.span], [horizon.span])
                    return one._replace(span=next(filter(edge.overlaps, outside)))
            return None

        if not self.joins:
            return Neighbours()
        return Neighbours(at(just_before(horizon.start)), at(instant(horizon.end)))


def _replaced_whole(other: Horizon, horizon: Horizon, rule: Rule) -> bool:
    return rule == "whole" and horizon.span.overlaps(other)


def _seam(held: HeldPeriod) -> Seam:
    dispatch = Dispatch.model_validate_json(held.row.dispatch)
    period = dispatch.horizon.part(held.number, held.number + 1).span
    return Seam(
        held.span,
        {unit: mw[held.number] for unit, mw in dispatch.output_mw.items()},
        dict(limits_during_mw(of_kind(dispatch.outages, "unit"), period)),
    )


def _border(
    held: Sequence[HeldPeriod], horizon: Horizon, ties: Sequence[str], ahead: int
) -> BorderState | None:
    """Each period's mean. None unless all of the horizon is in force, on just these ties."""
    if without([horizon.span], (one.span for one in held)):
        return None
    schedules = {
        row: Schedule.model_validate_json(row.document) for row in {one.row for one in held}
    }
    if any(sorted(one.ties) != sorted(ties) for one in schedules.values()):
        return None
    last, tables = schedules[held[-1].row], np.zeros((2, horizon.periods, len(ties)))
    for span, row, number in held:
        values = _table(schedules[row].border.part(slice(number, number + 1)), schedules[row], ties)
        for period in range(horizon.periods)[horizon.during(span)]:
            (shared,) = common([span], horizon.part(period, period + 1).span)
            tables[:, period] += values[:, 0] * (shared.minutes / horizon.period_minutes)
    if last.border_ahead and (last.horizon.end, last.horizon.step) == (horizon.end, horizon.step):
        tables = np.hstack([tables, _table(last.border_ahead, last, ties)[:, :ahead]])
    return BorderState(import_mw=tables[0].tolist(), angle_rad=tables[1].tolist())


def _ranges(held: Sequence[HeldPeriod], horizon: Horizon) -> list[FlowRange]:
    """In each period, the widest that any schedule in force during it allows."""
    stored = {
        row: {(one.kind, one.id, one.purpose): one for one in report.ranges}
        for row in {one.row for one in held}
        if '"ranges"' in row.dispatch
        and (report := Dispatch.model_validate_json(row.dispatch).contingencies)
    }
    found = []
    for key in sorted({key for ranges in stored.values() for key in ranges}):
        least, most = np.full(horizon.periods, FREE_MW), np.full(horizon.periods, -FREE_MW)
        for span, row, number in held:
            own, during = stored.get(row, {}).get(key), horizon.during(span)
            least[during] = least[during].clip(max=own.least_mw[number] if own else -FREE_MW)
            most[during] = most[during].clip(min=own.most_mw[number] if own else FREE_MW)
        named = dict(zip(("kind", "id", "purpose"), key, strict=True))
        found.append(
            FlowRange.model_validate(
                {**named, "least_mw": least.tolist(), "most_mw": most.tolist()}
            )
        )
    return found


def _table(border: BorderState, schedule: Schedule, ties: Sequence[str]) -> Floats:
    """(Imports, angles) × period × tie, in the order of `ties`."""
    columns = np.array([schedule.ties.index(tie) for tie in ties], dtype=int)
    return np.array([border.import_mw, border.angle_rad])[..., columns]
