"""Whether the things that a table says about its times agree: zones, clocks, dates and flags."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.tables import zones
from tieline_agent.readers.tables.numbers import flag
from tieline_agent.readers.tables.table import Table
from tieline_agent.readers.tables.time_columns import Clock

DAY, MINUTE = timedelta(days=1), timedelta(minutes=1)
_WIDEST_OFFSET = 14 * zones.HOUR


_Statement = tuple[str, zones.NamedZone]
"""A zone, and the place that names it."""


def zone_of(
    table: Table, named: Sequence[zones.NamedZone], clocks: list[datetime], dialect: Dialect
) -> tzinfo | None:
    """That of the times with no offset, given the zones that their heading has `named`.

    A heading that says UTC is believed. Any other zone must be certain, or else be given as the
    option. Raises InputError if any two statements differ.
    """
    said = [(table.place, one) for one in named] + _in_titles(table)
    zone = _chosen(said, any(one.is_utc for one in named), clocks, dialect)
    _require_agreement(said, zone, clocks, dialect)
    return zone


def _in_titles(table: Table) -> list[_Statement]:
    return [(place, one) for place, row in table.titles for one in zones.in_title(" ".join(row))]


def _chosen(
    said: list[_Statement], is_utc: bool, clocks: list[datetime], dialect: Dialect
) -> tzinfo | None:
    if is_utc or dialect.zone:
        return UTC if is_utc else dialect.zone
    if certain := [one for _, one in said if one.certain]:
        return certain[0].zone
    if said and not all(clock.tzinfo for clock in clocks):
        place, one = min(said, key=lambda statement: statement[1].is_vague)
        cause = f"it says {quoted(one.text)}, but the times have no offset"
        raise InputError.at(place, f"{cause}; name their zone, as in {one.advice(clocks[0])}")
    return None


def _require_agreement(
    said: list[_Statement], zone: tzinfo | None, clocks: list[datetime], dialect: Dialect
) -> None:
    for place, one in said:
        for clock in clocks:
            time = clock if clock.tzinfo else clock.replace(tzinfo=zone or UTC)
            if one.allows(time) or one.allows(time.replace(fold=1)):
                continue
            if clock.tzinfo:
                other = f"the times have the offset {clock.isoformat()[-6:]}"
            elif zone is dialect.zone:
                other = f"the time zone is given as {dialect.timezone}"
            else:
                first = next(one for _, one in said if one.certain)
                other = f"the file also says {quoted(first.text)}"
            raise InputError.at(place, zones.conflict(one, other, time))


def offset_of(time: datetime) -> timedelta:
    return time.utcoffset() or timedelta(0)


def by_the_clock(clock: Clock, days: list[datetime]) -> list[datetime]:
    """The starts of numbered periods. An hour 25 among the first ones repeats the hour before."""
    numbers = list(clock.numbers)
    for row in range(1, len(numbers)):
        if clock.minutes == 60 and numbers[row] == 25 and numbers[row - 1] < 5:
            numbers[row] = numbers[row - 1]
    return [day + (n - 1) * clock.minutes * MINUTE for day, n in zip(days, numbers, strict=True)]


def first_difference(
    clock: Clock, walls: list[datetime], horizon: Horizon, zone: tzinfo | None
) -> int | None:
    """The first period whose time this clock does not show. With no zone, any real one will do."""
    found = []
    for is_end in [clock.edge == "end"] if clock.edge else [False, True]:
        pairs = list(zip(walls, horizon.times, strict=True))
        offsets = [_implied_offset(clock, wall, at, horizon.step, is_end) for wall, at in pairs]
        fits = [
            not offset if wall.tzinfo else _is_real(offset, offsets[0], clock, at, horizon, zone)
            for offset, (wall, at) in zip(offsets, pairs, strict=True)
        ]
        if all(fits):
            return None
        found.append(fits.index(False))
    return max(found)


def _implied_offset(
    clock: Clock, wall: datetime, start: datetime, step: timedelta, is_end: bool
) -> timedelta:
    if clock.numbers and step < clock.minutes * MINUTE:  # Several periods share an hour's number.
        start -= start.minute % clock.minutes * MINUTE
    offset = wall.replace(tzinfo=wall.tzinfo or UTC) - (start + step * is_end)
    if is_end and (short := -offset % (5 * MINUTE)) <= MINUTE:  # As in 00:00 to 00:59.
        offset += short
    if is_end and clock.undated:  # The date may be that of the start.
        offset = (offset + 10 * zones.HOUR) % DAY - 10 * zones.HOUR
    return offset


def _is_real(
    offset: timedelta,
    first: timedelta,
    clock: Clock,
    start: datetime,
    horizon: Horizon,
    zone: tzinfo | None,
) -> bool:
    """A period's end may be given in the zone of its start, and its number in that of midnight."""
    moments = [start, start + horizon.step, *([start - DAY] if clock.numbers else [])]
    if zone:
        fits = offset in [offset_of(one.astimezone(zone)) for one in moments]
    else:
        fits = abs(offset) <= _WIDEST_OFFSET and not offset % (15 * MINUTE)
        fits = fits and abs(offset - first) in (timedelta(0), zones.HOUR)
    shown = [one.astimezone(timezone(offset)) for one in moments] if fits else []
    return fits and all(any(map(one.allows, shown)) for one in clock.heading.zones)


def is_on(day: datetime, clock: Clock, wall: datetime, step: timedelta) -> bool:
    """Whether the clock's period starts or ends on that day. Beside UTC, the day may be local."""
    since = wall.replace(tzinfo=None) - day
    slack = _WIDEST_OFFSET * any(one.is_utc for one in clock.heading.zones)
    return -slack <= since < DAY + slack + step * (clock.edge == "end")


def flags_fit(flags: list[str], horizon: Horizon, zone: tzinfo) -> bool:
    """A flag marks the hour that is repeated, or else all summer time."""
    local = [time.astimezone(zone) for time in horizon.times]
    meanings = [bool(one.fold) for one in local], [bool(one.dst()) for one in local]
    return [flag(cell or "no") for cell in flags] in meanings
