"""From PyPSA's snapshots to a horizon."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from tieline.errors import InputError
from tieline.limits import MAX_PERIODS
from tieline.messages.horizon import Horizon
from tieline_agent.readers.dialect import Dialect, option
from tieline_agent.readers.notes import Notes
from tieline_agent.readers.tables.dates import read_time
from tieline_agent.readers.tables.times import Cells, horizon_of, instants_of, read_clocks

NOT_TIMES = "they must be times, so that ramps have a meaning"
_MINUTE = timedelta(minutes=1)


class Snapshots(NamedTuple):
    horizon: Horizon | None
    """None for a single snapshot that is no time."""
    rows: list[int]
    """The snapshot that holds in each period."""
    clocks: list[datetime]
    """By snapshot, as written."""

    def shown(self, row: int) -> str:
        return f"{self.clocks[row]:%Y-%m-%d %H:%M}" if self.clocks else "the snapshot"


def snapshots_of(
    cells: Cells, hours: Sequence[float], place: str, dialect: Dialect, notes: Notes
) -> Snapshots:
    """Snapshots may differ in length, if their weightings, `hours`, say so too."""
    clocks = _clocks(cells, dialect, notes)
    order = list(range(len(clocks)))
    if len({one.tzinfo is None for one in clocks}) == 1 and len(set(clocks)) == len(clocks):
        order.sort(key=clocks.__getitem__)
    if order != sorted(order):
        notes.say("the snapshots are not in the order of time, and are put into it")
    in_order = (
        [clocks[at] for at in order],
        [cells[at] for at in order],
        [hours[at] for at in order],
    )
    horizon, rows = _periods(*in_order, place, dialect, notes)
    return Snapshots(horizon, [order[row] for row in rows], clocks)


def _periods(
    clocks: list[datetime],
    cells: Cells,
    hours: list[float],
    place: str,
    dialect: Dialect,
    notes: Notes,
) -> tuple[Horizon, list[int]]:
    minutes = [round(60 * one) if math.isfinite(one) else 0 for one in hours]
    if len(set(minutes)) > 1 and min(minutes) > 0:
        times = instants_of(clocks, cells, dialect.zone)
        step = math.gcd(*minutes)
        fits = [(b - a) / _MINUTE for a, b in pairwise(times)] == minutes[:-1]
        if fits and sum(minutes) // step <= MAX_PERIODS:
            notes.say(f"snapshots differ in length, and are cut into periods of {step} minutes")
            rows = [row for row, length in enumerate(minutes) for _ in range(length // step)]
            return Horizon(start=times[0], period_minutes=step, periods=len(rows)), rows
    horizon = horizon_of(clocks, cells, place, dialect.zone, "start")
    if set(minutes) != {horizon.period_minutes}:
        notes.add("ignored, as each period counts by its length", "snapshot weightings")
    return horizon, list(range(horizon.periods))


def _clocks(cells: Cells, dialect: Dialect, notes: Notes) -> list[datetime]:
    """Where nothing tells day from month, the month comes first, as PyPSA has it."""
    try:
        clocks = read_clocks(cells, dialect)
    except InputError:
        if dialect.date_order or not all(read_time(text, "mdy") for _, text in cells):
            raise
        clocks = read_clocks(cells, Dialect(date_order="mdy"))
    text = cells[0][1]
    readings = {order: read_time(text, order) for order in ("dmy", "mdy")}
    others = [order for order, clock in readings.items() if clock and clock != clocks[0]]
    if others and not dialect.date_order:
        read = f"the snapshot {text} is read as {clocks[0]:%Y-%m-%d}"
        notes.say(f"{read}; if day and month are swapped, give {option('date_order', others[0])}")
    return clocks
