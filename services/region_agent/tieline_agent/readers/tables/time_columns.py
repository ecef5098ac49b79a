"""Find the columns that give a table's times, and put them together as texts of date and time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from tieline.errors import InputError
from tieline_agent.names import quoted, tidy
from tieline_agent.readers.tables import zones
from tieline_agent.readers.tables.dates import ORDERS, read_time
from tieline_agent.readers.tables.table import Table
from tieline_agent.readers.tables.time_headings import TIME, Edge, TimeHeading, time_heading

_COUNT = re.compile(r"(?:HE ?|H)?(\d{1,3})(?:\.0)?", re.IGNORECASE)
_REPEAT = re.compile(r"(?<=\d)(( ?DST|X|\*)$|[AB](?=:\d\d))", re.IGNORECASE)
"""How markets mark the hour that comes twice. The order of the rows says the same."""
_NUMBER = re.compile(r"[-+]?[\d.,' ]*")
_CLOCK = re.compile(r"\d[:h]\d|\d ?[ap]\.?m|\dT\d", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T](00:00(:00)?|12:00(:00)? AM)$")
_TIME_OF_DAY = re.compile(r"\d\d?([:h]\d\d(:\d\d)?)?( ?[ap]\.?m\.?)?", re.IGNORECASE)
_SPACED_RANGE = re.compile(r"(.*[\dmM)TZ]) (?:[-–—]|to|bis) (\d.*)|(.*T.*)/(\d.*T.*)")
_CLOSE_RANGE = re.compile(r"((?:.* )?\d\d?:\d\d(?::\d\d)?|\d\d?)[-–](\d\d?(?::\d\d){0,2})")
_ZONE_AT_END = re.compile(r"(.*?(?:\d|[AP]M|[ap]\.m\.)) ?(\([^()]+\)|(?![AP]M$)[A-Z]{3,4})")
_WHEN_MADE = re.compile(
    r"(update|publish|issue|submission) ?_?(time|ts)( ?\(UTC\))?", re.IGNORECASE
)
"""When the portal made a row, which says nothing of its period."""
_PERIODS_A_DAY = {
    1440 // minutes + change * 60 // minutes: minutes
    for minutes in (5, 10, 15, 30, 60)
    for change in (-1, 0, 1)
}
"""A period's minutes, by the number of a day's last one."""


@dataclass(frozen=True)
class Clock:
    """One statement of each row's time. A table may have several, which must agree."""

    heading: TimeHeading
    texts: list[str]
    edge: Edge | None
    marks: Sequence[zones.NamedZone | None] = ()
    """By row, if rows name their zones."""
    undated: bool = False
    """The date is another column's, so a period that ends at midnight ends on the next day."""
    numbers: Sequence[int] = ()
    """If the rows number their periods from 1, `texts` has only their dates."""
    minutes: int = 60
    """Of a numbered period."""


@dataclass
class TimeColumns:
    clocks: list[Clock] = field(default_factory=list)
    columns: set[str] = field(default_factory=set)
    """All that they were taken from."""
    dates: dict[str, list[str]] = field(default_factory=dict)
    """By heading: dates that no clock is made of."""
    repeats: dict[str, list[str]] = field(default_factory=dict)
    """By heading: flags for the change of the clocks."""


def time_columns(table: Table) -> TimeColumns:
    """A column of plain numbers holds values, whatever its heading, unless it completes a date."""
    found, headings = TimeColumns(), _headings(table)
    cells = {column: list(map(tidy, table.cells[column])) for column in headings}
    days = _days(headings, cells, found)
    unused, marks = dict(days), None
    found.columns |= {one for one in table.columns if _WHEN_MADE.fullmatch(table.headings[one])}
    for column, heading in headings.items():
        texts = cells[column]
        if column in found.columns:
            continue
        own = next((one for one in days if headings[one].edge == heading.edge), None)
        day = own or next(iter(days), None)
        if heading.holds == "zone" and all(map(zones.alone, filter(None, texts))):
            if found.clocks:
                found.clocks[-1] = replace(found.clocks[-1], marks=list(map(zones.alone, texts)))
            else:
                marks = list(map(zones.alone, texts))
        elif heading.holds == "period" and any(one.numbers for one in found.clocks):
            found.clocks[-1] = _within_hours(found.clocks[-1], texts, len(found.clocks) > 1)
        elif heading.holds == "repeat":
            found.repeats[heading.text] = texts
        elif day and _counts(heading, texts):
            minute = next((one for one in headings if headings[one].holds == "minute"), None)
            found.columns |= {minute} if minute else set()
            dated = _with_zones_of(headings[day], heading)
            unused.pop(day, None)
            found.clocks.append(
                _numbered(
                    dated, days[day], texts, cells.get(minute or ""), table, bool(found.clocks)
                )
            )
        elif _has_times(texts) and heading.holds not in ("year", "month", "minute", "zone"):
            if day and not _is_dated(texts):
                unused.pop(day, None)
                heading = _with_zones_of(headings[day], heading)
            found.clocks += _clocks(heading, texts, days.get(day or ""), table)
        else:
            continue
        found.columns.add(column)
    if not found.clocks:
        column = next(iter(days), TIME)
        texts = unused.pop(column) if days else cells[TIME]
        found.clocks.append(Clock(headings[column], texts, headings[column].edge))
        found.columns.add(column)
    found.clocks = [replace(one, marks=one.marks or marks or ()) for one in found.clocks]
    found.dates = {headings[column].text: texts for column, texts in unused.items()}
    found.clocks = _ends_in_the_zone_of_their_starts(found.clocks)
    return found


def _headings(table: Table) -> dict[str, TimeHeading]:
    """A column of dates and times counts whatever its heading, as a time in some other zone."""
    headings = {}
    for column, text in table.headings.items():
        first = next(iter(table.cells[column]), "")
        if heading := time_heading(text):
            headings[column] = heading
        elif column == TIME:
            headings[column] = TimeHeading(text, TIME)
        elif _CLOCK.search(first) and _is_dated([tidy(first)]):
            named = zones.in_heading(text) or [zones.NamedZone(text)]
            headings[column] = TimeHeading(text, TIME, None, tuple(named))
    return headings


def _days(
    headings: dict[str, TimeHeading], cells: dict[str, list[str]], found: TimeColumns
) -> dict[str, list[str]]:
    """By column: dates with no time of day. Columns for year, month and day give one together."""
    by_part = {heading.holds: column for column, heading in reversed(headings.items())}
    if {"year", "month", "date"} <= by_part.keys():
        parts = [by_part[one] for one in ("year", "month", "date")]
        if all(_COUNT.fullmatch(text) for text in cells[parts[2]][:1]):
            found.columns.update(parts)
            rows = zip(*(cells[part] for part in parts), strict=True)
            return {parts[2]: ["-".join(one.removesuffix(".0") for one in row) for row in rows]}
    days = {}
    for column, heading in headings.items():
        texts = [_MIDNIGHT.sub("", text) for text in cells[column]]
        if heading.holds == "date" and _is_dated(texts) and not any(map(_CLOCK.search, texts)):
            days[column] = texts
    found.columns.update(days)
    return days


def _with_zones_of(day: TimeHeading, heading: TimeHeading) -> TimeHeading:
    return replace(heading, zones=(*day.zones, *heading.zones))


def _is_dated(texts: list[str]) -> bool:
    first = next(filter(None, texts), "")
    found = _SPACED_RANGE.fullmatch(first) or _CLOSE_RANGE.fullmatch(first)
    starts = (first, _unmarked(found[1] or found[3] if found else first)[0])
    return any(read_time(text, order) for text in starts for order in ORDERS)


def _has_times(texts: list[str]) -> bool:
    first = next((text for text in texts if any(map(str.isdigit, text))), "")
    return bool(first) and (
        _is_dated([first]) or not _NUMBER.fullmatch(first.lower().replace("e-", ""))
    )


def _counts(heading: TimeHeading, texts: list[str]) -> bool:
    is_number = all(_COUNT.fullmatch(_REPEAT.sub("", text)) for text in texts[:1])
    return is_number and heading.holds in ("hour", "period")


def _numbered(
    heading: TimeHeading,
    days: list[str],
    texts: list[str],
    minutes: list[str] | None,
    table: Table,
    is_checked: bool,
) -> Clock:
    """If it `is_checked` against another clock, a wrong guess of its first number would show."""
    numbers = []
    for place, text in zip(table.places, texts, strict=True):
        if not (number := _COUNT.fullmatch(_REPEAT.sub("", text))):
            cause = f"{quoted(text)} is not the number of an hour or a period; correct the row"
            raise InputError.at(f"{place}, column {quoted(heading.text)}", cause)
        numbers.append(int(number[1]))
    if minutes is not None:
        rows = zip(days, numbers, minutes, strict=True)
        return Clock(heading, [f"{day} {h}:{m:0>2}" for day, h, m in rows], heading.edge)
    edge = heading.edge or ("start" if 0 in numbers else None)
    from_one = is_checked or max(numbers) >= 24 or heading.words & {"opr", "number"}
    if heading.holds == "hour" and not (edge or from_one):
        cause = f"column {quoted(heading.text)} may count the hours of a day from 0 or from 1"
        raise InputError.at(table.place, f"{cause}; head it 'hour beginning' or 'hour ending'")
    numbers = [number + (edge == "start") for number in numbers]
    length = 60 if heading.holds == "hour" else _period_minutes(heading, numbers, table)
    return Clock(heading, days, "start", numbers=numbers, minutes=length)


def _within_hours(hours: Clock, texts: list[str], is_spare: bool) -> Clock:
    """Intervals numbered within each hour. Beside a column of times they say nothing new."""
    parts = [int(text) if text.isdecimal() else 0 for text in texts]
    if is_spare or not hours.numbers or min(parts) < 1 or 60 % max(parts):
        return hours
    minutes, rows = 60 // max(parts), zip(hours.texts, hours.numbers, parts, strict=True)
    return Clock(
        hours.heading, [f"{day} {h - 1}:{(n - 1) * minutes:02}" for day, h, n in rows], "start"
    )


def _period_minutes(heading: TimeHeading, numbers: list[int], table: Table) -> int:
    last = next((a for a, b in pairwise(numbers) if b == 1 < a), None)
    if last and last not in _PERIODS_A_DAY and 1440 % last == 0:
        return 1440 // last
    if minutes := _PERIODS_A_DAY.get(last or max(numbers)):
        is_british = "settlement" in heading.words and not last and minutes == 60
        return 30 if is_british else minutes
    if "settlement" in heading.words or max(numbers) < 24:
        return 30 if "settlement" in heading.words else 60
    cause = f"column {quoted(heading.text)} covers no whole day, so a period's length is not known"
    raise InputError.at(table.place, f"{cause}; give whole days, or a column of times")


def _clocks(
    heading: TimeHeading, texts: list[str], days: list[str] | None, table: Table
) -> list[Clock]:
    """One, or two for a column of ranges."""
    whole, marks = zip(*map(_unmarked, texts), strict=True)
    if len(set(marks)) == 1 and marks[0]:
        heading, texts = replace(heading, zones=(*heading.zones, marks[0])), list(whole)
    if not (ranges := _ranges(texts, table)):
        return [_clock(heading, texts, heading.edge, days)]
    starts = _clock(heading, [start for start, _ in ranges], "start", days)
    dates = [re.sub(r"[ T]\d\d?[:h].*", "", text) for text in starts.texts]
    return [starts, _clock(heading, [end for _, end in ranges], "end", dates)]


def _clock(
    heading: TimeHeading, texts: list[str], edge: Edge | None, days: list[str] | None
) -> Clock:
    bare, marks = zip(*(_unmarked(_REPEAT.sub("", text)) for text in texts), strict=True)
    texts, undated = list(bare), days is not None and not _is_dated(list(bare))
    for row, day in enumerate(days if days and undated else ()):
        if not (day and texts[row]):
            texts[row] = texts[row] or (day if day[:1].isalpha() else "")
        else:
            texts[row] = f"{day} {texts[row]}{':00' * texts[row].isdigit()}"
    return Clock(heading, texts, edge, marks if any(marks) else (), undated)


def _unmarked(text: str) -> tuple[str, zones.NamedZone | None]:
    if (found := _ZONE_AT_END.fullmatch(text)) and (zone := zones.alone(found[2])):
        return found[1], zone
    return text, None


def _ranges(texts: list[str], table: Table) -> list[tuple[str, str]] | None:
    """`08:00-09:00` is a range or a time with an offset. An offset does not follow the clock."""
    spaced = [_SPACED_RANGE.fullmatch(text) for text in texts]
    if spaced[0] and not _is_one_time(texts):
        return [
            (found[1] or found[3], found[2] or found[4]) if found else (text, "")
            for text, found in zip(texts, spaced, strict=True)
        ]
    close = [_CLOSE_RANGE.fullmatch(text) for text in texts]
    pairs = [
        (found[1], found[2]) if found else (text, "")
        for text, found in zip(texts, close, strict=True)
    ]
    if not close[0] or pairs[0][0].count(":") != pairs[0][1].count(":"):
        return None
    starts, ends = ([_minutes(pair[side]) for pair in pairs] for side in (0, 1))
    if len(texts) == 1 and 0 < ends[0] - starts[0] <= 60 and 180 <= ends[0] <= 720:
        cause = f"{quoted(texts[0])} may be a range of times, or a time with an offset"
        raise InputError.at(table.places[0], f"{cause}; write a range with spaces around its dash")
    if len(texts) == 1:
        return pairs if 0 < (ends[0] - starts[0]) % 1440 <= 60 else None
    moves = len(set(ends)) > 2 or (len(set(ends)) == 2 and ends[0] % 1440 == starts[1])
    return pairs if moves else None


def _is_one_time(texts: list[str]) -> bool:
    return any(read_time(texts[0], order) for order in ORDERS)


def _minutes(text: str) -> int:
    clock = text.rpartition(" ")[2]
    hour, minute = [*clock.split(":"), "0"][:2]
    return 60 * int(hour) + int(minute) if _TIME_OF_DAY.fullmatch(clock) and hour.isdigit() else -1


def _ends_in_the_zone_of_their_starts(clocks: list[Clock]) -> list[Clock]:
    for at, (start, end) in enumerate(pairwise(clocks), 1):
        if end.edge == "end" and start.edge != "end" and not end.heading.zones:
            clocks[at] = replace(end, heading=replace(end.heading, zones=start.heading.zones))
    return clocks
