"""How stored energy carries over the seams of a horizon.

A schedule's own record of the energy holds only until a later run changes what comes before it.
Its outputs then stand, and its energy is off by a difference that the standing loss wears down.
"""

from collections.abc import Sequence
from datetime import datetime
from itertools import takewhile

from tieline.messages.grid import Store
from tieline.tolerances import ENERGY_SEAM_MWH
from tieline_agent.model.surroundings import Energies, Piece

NOTICEABLE_MWH = 0.01


def start_mwh(store: Store, energies: Energies) -> float | None:
    """The measured energy; else that in force; else the initial one. None if that is free."""
    if (mwh := energies.measured_mwh.get(store.id)) is not None:
        mwh = _after(store, mwh, _with(store, energies.since_measured))
        for piece in reversed(_with(store, energies.until_measured)):
            mwh = _before(store, mwh, piece)
    elif pieces := _with(store, energies.before[::-1])[::-1]:
        newest = max(reversed(range(len(pieces))), key=lambda at: pieces[at].rank)
        mwh = _after(store, pieces[newest].end_mwh[store.id], pieces[newest + 1 :])
        if (first := _with(store, energies.during[:1])) and first[0].rank > pieces[newest].rank:
            mwh = first[0].start_mwh[store.id]
    else:
        return store.initial_mwh
    return min(max(mwh, 0.0), store.energy_mwh)


def gap_warning(store: Store, energies: Energies) -> str | None:
    """For a unit that starts from its initial level, though the last schedule left another."""
    left_mwh, start = energies.left_mwh.get(store.id), store.initial_mwh
    if left_mwh is None or start is None or abs(left_mwh - start) < NOTICEABLE_MWH:
        return None
    if store.id in energies.measured_mwh or _with(store, energies.before[::-1]):
        return None
    return (
        f"storage unit {store.id} starts from its initial {start:g} MWh, as nothing is in force "
        f"just before; the last schedule left it {left_mwh:.2f} MWh. Upload a measurement if needed"
    )


def end_range_mwh(store: Store, energies: Energies) -> tuple[float, float] | None:
    """The least and the most with which any later schedules can be carried out."""
    if not (pieces := _with(store, energies.after)):
        return None
    last = pieces[-1]
    final = last.final_mwh.get(store.id, 0.0) if (own := final_mwh(store)) is None else own
    least, most = max(store.min_mwh, min(last.end_mwh[store.id], final)), store.energy_mwh
    for piece in reversed(pieces):
        spilled_mwh = piece.spilled_mwh.get(store.id, 0.0)
        least = max(store.min_mwh, _before(store, least - spilled_mwh, piece))
        most = min(store.energy_mwh, _before(store, most + _taken_in_mwh(store, piece), piece))
    least, most = least - ENERGY_SEAM_MWH, most + ENERGY_SEAM_MWH
    return max(store.min_mwh, least), min(store.energy_mwh, most)


def final_mwh(store: Store) -> float | None:
    """None for a cyclic unit that gives none."""
    return store.initial_mwh if store.final_mwh is None else store.final_mwh


def cycle_mwh(store: Store, energies: Energies, end: datetime) -> float | None:
    """The level at which the schedule in force closes a cyclic unit's cycle, if it does so then."""
    closing = [piece for piece in energies.during[-1:] if piece.span.end == end]
    return closing[0].final_mwh.get(store.id) if closing else None


def _after(store: Store, mwh: float, pieces: Sequence[Piece]) -> float:
    """What a start of `mwh` has become. What it lacks is made up by spilling less."""
    for piece in pieces:
        off_mwh = _kept(store, piece) * (mwh - piece.start_mwh[store.id])
        off_mwh += min(max(-off_mwh, 0.0), piece.spilled_mwh.get(store.id, 0.0))
        mwh = min(max(piece.end_mwh[store.id] + off_mwh, 0.0), store.energy_mwh)
    return mwh


def _before(store: Store, mwh: float, piece: Piece) -> float:
    """The start from which the piece ends with `mwh`."""
    return piece.start_mwh[store.id] + (mwh - piece.end_mwh[store.id]) / _kept(store, piece)


def _taken_in_mwh(store: Store, piece: Piece) -> float:
    """The inflow that it keeps, and could spill."""
    if store.id not in piece.spilled_mwh:
        return 0.0
    mw = piece.output_mw[store.id]
    drawn_mw = max(mw / store.discharge_efficiency, mw * store.charge_efficiency)
    gained_mwh = piece.end_mwh[store.id] - _kept(store, piece) * piece.start_mwh[store.id]
    return max(0.0, gained_mwh + drawn_mw * piece.span.minutes / 60)


def _with(store: Store, pieces: Sequence[Piece]) -> list[Piece]:
    return list(takewhile(lambda piece: store.id in piece.end_mwh, pieces))


def _kept(store: Store, piece: Piece) -> float:
    return max(1e-12, float((1 - store.standing_loss) ** (piece.span.minutes / 60)))
