"""The stored energy of what is in force around a horizon and during it."""

from datetime import timedelta

from sqlalchemy.orm import Session

from tieline.messages.dispatch import Dispatch
from tieline.messages.grid import Measurement
from tieline.messages.horizon import Horizon, Span
from tieline.messages.timeline import Rule
from tieline.timeline import common, onwards
from tieline_agent.model.surroundings import Energies, Piece
from tieline_agent.store import order
from tieline_agent.store.inputs import measured_during
from tieline_agent.store.tables import ScheduleRow

LOOK_BACK = timedelta(days=7)
"""A run that changes periods longer ago than this does not change the energy in force now."""


def energies_around(
    session: Session, horizon: Horizon, rule: Rule, measured: Measurement | None
) -> Energies:
    """`measured` lies near the start. An older one holds too, if all since it is in force."""
    earlier = Span(start=horizon.start - LOOK_BACK, end=horizon.start)
    held = order.in_force(session, onwards(earlier.start))
    rows = {one.row for one in held if '"stored_mwh"' in one.row.dispatch}
    dispatches = {row: Dispatch.model_validate_json(row.dispatch) for row in rows}

    def stays(row: ScheduleRow) -> bool:
        return rule == "periods" or not row.horizon.span.overlaps(horizon)

    def pieces(span: Span, outside: bool) -> list[Piece]:
        return [
            _piece(part, row, number, dispatches[row])
            for whole, row, number in held
            if row in dispatches and (stays(row) or not outside)
            for part in common([whole], span)
        ]

    before, after = list[Piece](), list[Piece]()
    for piece in reversed(past := pieces(earlier, outside=True)):
        if piece.span.end == (before[-1].span.start if before else horizon.start):
            before.append(piece)
    for piece in pieces(onwards(horizon.end), outside=True):
        if piece.span.start == (after[-1].span.end if after else horizon.end):
            after.append(piece)
    if before and not measured:
        measured = measured_during(session, Span(start=before[-1].span.start, end=horizon.start))
    at, start = measured.at if measured else horizon.start, horizon.start
    return Energies(
        before[::-1],
        pieces(horizon.span, outside=False),
        after,
        measured.stored_mwh if measured else {},
        since_measured=pieces(Span(start=at, end=start), outside=False) if at < start else [],
        until_measured=pieces(Span(start=start, end=at), outside=False) if at > start else [],
        left_mwh=past[-1].end_mwh if past else {},
    )


def _piece(span: Span, row: ScheduleRow, number: int, dispatch: Dispatch) -> Piece:
    """Within a period, the energy changes evenly."""
    period = dispatch.horizon.part(number, number + 1)
    levels = {
        unit: (mwh[number - 1] if number else dispatch.initial_mwh[unit], mwh[number])
        for unit, mwh in dispatch.stored_mwh.items()
    }
    start, end = (
        {unit: first + share * (last - first) for unit, (first, last) in levels.items()}
        for share in ((time - period.start) / period.step for time in (span.start, span.end))
    )
    output_mw = {unit: dispatch.output_mw[unit][number] for unit in levels}
    spilled = {unit: mw[number] * span.minutes / 60 for unit, mw in dispatch.spilled_mw.items()}
    final = dispatch.final_mwh if span.end == dispatch.horizon.end else {}
    return Piece(span, order.rank(row), output_mw, start, end, spilled, final)
