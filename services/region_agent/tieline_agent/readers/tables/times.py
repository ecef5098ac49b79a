"""Read a column of times as a horizon."""

import re
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise

from tieline.errors import InputError
from tieline.limits import MAX_PERIODS
from tieline.messages.horizon import Horizon
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import Dialect, option
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.tables.dates import ORDERS, read_time
from tieline_agent.readers.tables.zones import ZONE_OPTION

Cells = list[tuple[str, str]]
"""The place and text of each time."""

_MINUTE = timedelta(minutes=1)
_HOUR = timedelta(hours=1)
_YEAR_FIRST = re.compile(r"\d{4}")
_DOTTED = re.compile(r"\d\d?\. ?\d\d?\. ?\d{4}")
_TOTAL = re.compile(r"total|sum|gesamt|average|mean|^m(ax|in)", re.IGNORECASE)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_ZONE_NAME = re.compile(r"[\d ](?![AP]M$)[A-Z]{2,4}T$|MES?Z$")


def horizon_of(
    clocks: list[datetime],
    cells: Cells,
    name: str,
    zone: tzinfo | None,
    marks: str | None,
    step: timedelta | None = None,
) -> Horizon:
    """`marks` is `start` or `end` if the header says which the times are. `step` may be known."""
    if marks == "end" and zone and not any(clock.tzinfo for clock in clocks):
        # Where the clocks change, one market gives the hour's end as it was, and another as it is.
        with suppress(InputError):
            return _horizon(clocks, cells, name, zone, marks, step)
        starts = [clock - _usual(clocks) for clock in clocks]
        return _horizon(starts, cells, name, zone, "start", step)
    return _horizon(clocks, cells, name, zone, marks, step)


def _horizon(
    clocks: list[datetime],
    cells: Cells,
    name: str,
    zone: tzinfo | None,
    marks: str | None,
    step: timedelta | None,
) -> Horizon:
    times = _instants(clocks, cells, zone)
    step = step or _usual(times)
    _check_spacing(times, cells, step, zoned=bool(zone or clocks[0].tzinfo))
    if step % _MINUTE:
        raise InputError.at(name, f"periods of {step} are not a whole number of minutes")
    if not marks and re.search("[ T]24:00", cells[-1][1]) and not _is_late(clocks[0], step):
        cause = "the times run from the end of a day's first period to 24:00, so they may be ends"
        raise InputError.at(cells[-1][0], f"{cause}; head them 'period end' or 'period start'")
    if len(times) > MAX_PERIODS:
        cause = f"there are {len(times)} periods, but at most {MAX_PERIODS} are scheduled at once"
        raise InputError.at(cells[MAX_PERIODS][0], f"{cause}; split the file here")
    start = times[0] - step if marks == "end" else times[0]
    with faults_at(f"{name}, time"):
        return Horizon(start=start, period_minutes=step // _MINUTE, periods=len(times))


def instants_of(clocks: list[datetime], cells: Cells, zone: tzinfo | None) -> list[datetime]:
    """In UTC. They need not be in order."""
    faults, times = Faults(), []
    for (place, text), clock in zip(cells, clocks, strict=True):
        local = clock if clock.tzinfo else clock.replace(tzinfo=zone or UTC)
        first, second = (local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
        if first != second:
            what = "does not exist" if first > second else "occurs twice"
            faults.add(place, f"{quoted(text)} {what} in {zone}; add its offset")
        times.append(first)
    faults.raise_any()
    return times


def _is_late(first: datetime, step: timedelta) -> bool:
    return timedelta(hours=first.hour, minutes=first.minute) != step


def read_clocks(
    cells: Cells, dialect: Dialect, in_order: bool = True, near: datetime | None = None
) -> list[datetime]:
    """The times as written, in the one order of day, month and year that the column allows.

    `near` is about the first time, if another column has told that.
    """
    orders: tuple[str, ...] = ORDERS
    if dialect.date_order:
        orders = (dialect.date_order.lower(),)
    elif all(_YEAR_FIRST.match(text) or _DOTTED.match(text) for _, text in cells):
        orders = ("dmy",)
    readings = {order: [read_time(text, order) for _, text in cells] for order in orders}
    faults = Faults()
    best = min(orders, key=lambda order: readings[order].count(None))
    for (place, text), clock in zip(cells, readings[best], strict=True):
        if clock is None:
            faults.add(place, _objection(text, best))
        elif not 1900 <= clock.year <= 2200:
            faults.add(place, f"the year of {quoted(text)} must lie between 1900 and 2200")
    faults.raise_any()
    whole = {order: list(filter(None, found)) for order, found in readings.items() if all(found)}
    whole = _on_their_weekdays(whole, cells)
    if near:
        return min(whole.values(), key=lambda found: abs(found[0].toordinal() - near.toordinal()))
    fitting = {order: found for order, found in whole.items() if not _leaps(found)}
    fitting = fitting if fitting and in_order else whole
    first, *others = fitting.values()
    for row, (place, text) in enumerate(cells):
        if any(other[row] != first[row] for other in others):
            days = dict.fromkeys(
                f"{one[row]:%Y-%m-%d} ({one[row].day} {one[row]:%B %Y})" for one in fitting.values()
            )
            cause = f"day and month cannot be told apart: {quoted(text)} is {' or '.join(days)}"
            raise InputError.at(place, f"{cause}; give {option('date_order', *fitting)}")
    return first


def _on_their_weekdays(
    readings: dict[str, list[datetime]], cells: Cells
) -> dict[str, list[datetime]]:
    """Those that fit the days of the week, where the cells name them."""
    for row, (place, text) in enumerate(cells):
        if (day := text[:3].lower()) in _WEEKDAYS:
            clock = next(iter(readings.values()))[row]
            readings = {
                order: found
                for order, found in readings.items()
                if _WEEKDAYS[found[row].weekday()] == day or "24:00" in text
            }
            if not readings:
                cause = f"it says {quoted(text)}, but {clock:%Y-%m-%d} is a {clock:%A}"
                raise InputError.at(place, f"{cause}; correct one of them")
    return readings


def _leaps(clocks: list[datetime]) -> bool:
    """With day and month swapped, each midnight skips four weeks or more."""
    return any(abs(b.toordinal() - a.toordinal()) > 27 for a, b in pairwise(clocks))


def _objection(text: str, order: str) -> str:
    if not text:
        return "the time is empty; fill it in, or delete the row if it holds totals or units"
    if _TOTAL.search(text):
        return f"{quoted(text)} marks a row of totals, not a period; delete the row"
    if fits := [other for other in ORDERS if read_time(text, other)]:
        other = read_time(text, fits[0])
        cause = f"{quoted(text)} is no date in the order {order}, but {other:%Y-%m-%d} in {fits[0]}"
        cause += "; write all dates alike"
        return f"{cause}, or give {option('date_order', *fits)}"
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return f"{quoted(text)} is a spreadsheet's count of days; format the column as dates"
    if _ZONE_NAME.search(text):
        cause = f"{quoted(text)} abbreviates its zone; write an offset such as +01:00"
        return f"{cause}, or drop the letters and give that zone, as in {ZONE_OPTION}"
    return f"{quoted(text)} is not a date and time, such as 2020-03-11 14:00"


def _instants(clocks: list[datetime], cells: Cells, zone: tzinfo | None) -> list[datetime]:
    """In UTC. Where the clocks go back, the order of the rows tells the two passes apart."""
    faults = Faults()
    times: list[datetime] = []
    latest = []
    for (place, text), clock in zip(cells, clocks, strict=True):
        local = clock if clock.tzinfo else clock.replace(tzinfo=zone or UTC)
        first, second = (local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
        if first > second:
            cause = f"{quoted(text)} does not exist in {zone}, where the clocks go forward"
            faults.add(place, f"{cause}; check the zone, and whether times are starts or ends")
        times.append(second if times and first <= times[-1] else first)
        latest.append(second)
    faults.raise_any()
    if latest == times or not _is_even(latest):
        return times
    if not _is_even(times):
        return latest
    place, text = next(cell for cell, a, b in zip(cells, times, latest, strict=True) if a != b)
    raise InputError.at(place, f"{quoted(text)} occurs twice in {zone}; add its offset")


def _is_even(times: list[datetime]) -> bool:
    steps = {later - earlier for earlier, later in pairwise(times)}
    return len(steps) <= 1 and all(step > timedelta(0) for step in steps)


def _usual(times: list[datetime]) -> timedelta:
    counts = Counter(later - earlier for earlier, later in pairwise(times) if later > earlier)
    return min(counts, key=lambda step: (-counts[step], step), default=_HOUR)


def _check_spacing(times: list[datetime], cells: Cells, usual: timedelta, *, zoned: bool) -> None:
    faults = Faults()
    for (place, text), (earlier, time) in zip(cells[1:], pairwise(times), strict=True):
        if (step := time - earlier) == usual:
            continue
        if not step:
            cause = "is repeated; keep one row for each period"
        elif step < timedelta(0):
            cause = "is earlier than the row above; sort the rows by time"
        else:
            cause = f"is {step / _MINUTE:g} minutes after the row above, but periods last "
            fix = "space the rows evenly" if step % usual else "fill the gap"
            cause += f"{usual / _MINUTE:g} minutes; {fix}"
        if not zoned and abs(step - usual) == _HOUR:
            cause += f", or if the clocks change here, name the zone, as in {ZONE_OPTION}"
        faults.add(place, f"{quoted(text)} {cause}")
    faults.raise_any()
