"""From a table's columns of times to its periods. Whatever says a time or a zone must agree."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import compress
from typing import NoReturn, TypeVar

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.tables import zones
from tieline_agent.readers.tables.agreement import (
    DAY,
    MINUTE,
    by_the_clock,
    first_difference,
    flags_fit,
    is_on,
    offset_of,
    zone_of,
)
from tieline_agent.readers.tables.table import Table
from tieline_agent.readers.tables.time_columns import Clock, TimeColumns, time_columns
from tieline_agent.readers.tables.time_headings import Edge, edge_in_title, order_in
from tieline_agent.readers.tables.times import Cells, horizon_of, instants_of, read_clocks

_NO_VALUE = re.compile(r"|-|n/?[ae]|nan", re.IGNORECASE)


T = TypeVar("T")


class Timing:
    """The clock that is best anchored gives the times, and the others are checked against it."""

    def __init__(self, table: Table, name: str, dialect: Dialect) -> None:
        if not table.places:
            raise InputError.at(name, "there are no periods below the header")
        self._table, self._name, self._dialect = table, name, dialect
        self._found: TimeColumns = time_columns(table)
        self.values = [column for column in table.columns if column not in self._found.columns]
        """The columns that hold no times."""
        self.rows = list(range(len(table.places)))
        """Those that are periods."""
        self._walls: list[datetime] = []
        """By row: the main clock's times, as they are written."""

    def horizon(self) -> Horizon:
        main, walls, zone = self._main(in_order=True)
        real = [not self._is_placeholder(row, wall, zone) for row, wall in enumerate(walls)]
        if any(real) and not main.numbers:
            self.rows, walls = list(compress(self.rows, real)), list(compress(walls, real))
        cells = self._of_periods(self._cells(main))
        if main.numbers:
            horizon = self._numbered(main, walls, zone)
        else:
            step = self._only_step(main, walls[0]) if len(walls) == 1 else None
            edge = main.edge or ("start" if len(self._found.clocks) > 1 else None)
            horizon = horizon_of(walls, cells, self._name, zone, edge, step)
        for other in self._found.clocks:
            if other is not main:
                self._compare(other, main, horizon, walls[0].tzinfo or zone)
        self._compare_dates(main, horizon.step)
        self._compare_flags(horizon, self._dialect.zone or zone or UTC)
        return horizon

    def instants(self) -> list[datetime]:
        """Of rows that may come in any order and at any distance."""
        main, walls, zone = self._main(in_order=False)
        if main.numbers:
            raise InputError.at(self._table.place, "give each row's time, not its period's number")
        return instants_of(walls, self._cells(main), zone)

    def _main(self, in_order: bool) -> tuple[Clock, list[datetime], tzinfo | None]:
        clocks = self._found.clocks
        if len(clocks) == 1 and not clocks[0].numbers:
            clocks[0] = replace(clocks[0], edge=self._edge(clocks[0]))
        main = min(clocks, key=_rank)
        self._follow_headings()
        if "mtu" in main.heading.words and not self._dialect.date_order:
            self._dialect = replace(self._dialect, date_order="dmy")  # As ENTSO-E always has it.
        walls = read_clocks(self._cells(main), self._dialect, in_order)
        self._walls = walls
        marks = [
            one
            for clock in clocks
            for one in clock.marks
            if one and clock.heading.zones == main.heading.zones
        ]
        dialect, named = self._dialect, list(main.heading.zones)
        if marks and not dialect.timezone:
            dialect = replace(dialect, timezone=marks[0].likely)
        if not named and not walls[0].tzinfo and self._stands_beside_local_time(main):
            named = zones.in_heading("UTC")
        table = self._table
        if any(clock.heading.zones != main.heading.zones for clock in clocks):
            table = replace(table, titles=[]) if named or walls[0].tzinfo else table
        zone = zone_of(table, named, walls, dialect)
        if main.edge == "end" and main.undated:
            walls = _past_midnight(walls)
        return main, self._marked(main, walls, zone), zone

    def _edge(self, clock: Clock) -> Edge | None:
        """A title may say whether the times are starts or ends."""
        for place, cells in self._table.titles:
            if (edge := edge_in_title(" ".join(cells))) and clock.edge not in (None, edge):
                cause = f"it says that times are {edge}s, but column {quoted(clock.heading.text)}"
                raise InputError.at(place, f"{cause} has {clock.edge}s; correct one of them")
            if edge:
                return edge
        return clock.edge

    def _follow_headings(self) -> None:
        """A heading may give the order of day and month."""
        for heading in (self._table.headings[column] for column in sorted(self._found.columns)):
            order, given = order_in(heading), self._dialect.date_order
            if order and given and given.lower() != order:
                cause = f"column {quoted(heading)} has its dates as {order}, but {given} is given"
                raise InputError.at(self._table.place, f"{cause}; correct one of them")
            self._dialect = replace(self._dialect, date_order=order or given)

    def _stands_beside_local_time(self, main: Clock) -> bool:
        return any(
            other.edge == main.edge
            and not other.numbers
            and any(one.text.lower() == "local" for one in other.heading.zones)
            and self._read(other)[0] != self._walls[0]
            for other in self._found.clocks
        )

    def _cells(self, clock: Clock) -> Cells:
        return list(zip(self._table.places, clock.texts, strict=True))

    def _read(self, clock: Clock, texts: list[str] | None = None) -> list[datetime]:
        """Where day and month could be swapped, in the order that is nearest to the main times."""
        cells = self._cells(replace(clock, texts=texts) if texts else clock)
        return read_clocks(cells, self._dialect, near=self._walls[0])

    def _marked(self, clock: Clock, walls: list[datetime], zone: tzinfo | None) -> list[datetime]:
        """A row that names its zone gets that offset."""
        marked = list(walls)
        for row, mark in enumerate(clock.marks):
            if mark is None or walls[row].tzinfo:
                continue
            mine = mark.zone if mark.is_utc or not zone else zone
            passes = [walls[row].replace(tzinfo=mine, fold=fold) for fold in (0, 1)]
            exact = replace(mark, follows=None) if mark.hours else mark
            if not (fitting := [one for one in passes if exact.allows(one)]):
                if clock.edge == "end" and mark.hours:  # A period's end, in the zone of its start.
                    marked[row] = walls[row].replace(tzinfo=timezone(mark.hours[0] * zones.HOUR))
                    continue
                cause = zones.conflict(mark, f"the time zone is {mine}", passes[0])
                raise InputError.at(self._table.places[row], cause)
            if mark.hours:
                marked[row] = walls[row].replace(tzinfo=timezone(offset_of(fitting[0])))
        return marked

    def _is_placeholder(self, row: int, wall: datetime, zone: tzinfo | None) -> bool:
        """ENTSO-E has a row with no values for the hour that the clocks skip."""
        if not zone or wall.tzinfo or not self.values:
            return False
        first, second = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        cells = (self._table.cells[column][row] for column in self.values)
        return first > second and all(map(_NO_VALUE.fullmatch, cells))

    def _only_step(self, main: Clock, start: datetime) -> timedelta | None:
        """Of a single row, if it has an end too."""
        for end in self._found.clocks if main.edge != "end" else ():
            if end.edge == "end" and end.heading.zones == main.heading.zones:
                length = self._read(end)[0].replace(tzinfo=None) - start.replace(tzinfo=None)
                return length % DAY or DAY
        return None

    def _numbered(self, clock: Clock, days: list[datetime], zone: tzinfo | None) -> Horizon:
        """Hours go by the clock, or else, like periods, are counted on through its changes."""
        step, table = clock.minutes * MINUTE, self._table
        cells = [
            (place, f"{day:%Y-%m-%d}, {clock.heading.text} {number}")
            for place, day, number in zip(table.places, days, clock.numbers, strict=True)
        ]
        midnights = [day.replace(tzinfo=zone or UTC).astimezone(UTC) for day in days]
        counts = [
            ((day + DAY).replace(tzinfo=zone or UTC).astimezone(UTC) - midnight) // step
            for day, midnight in zip(days, midnights, strict=True)
        ]
        if clock.heading.holds == "hour":
            starts = by_the_clock(clock, days)
            try:
                if _skips_an_end(starts, zone, step):
                    return horizon_of(
                        [one + step for one in starts], cells, self._name, zone, "end", step
                    )
                if all(day.date() == one.date() for day, one in zip(days, starts, strict=True)):
                    return horizon_of(starts, cells, self._name, zone, "start", step)
            except InputError:
                if not any(a == b != 24 for a, b in zip(clock.numbers, counts, strict=True)):
                    raise
        for (place, text), number, count in zip(cells, clock.numbers, counts, strict=True):
            if not 1 <= number <= count:
                cause = f"{quoted(text)} lies outside that day, which has {count} in {zone or UTC}"
                advice = f"if the clocks change on it, name the zone, as in {zones.ZONE_OPTION}"
                raise InputError.at(place, cause if zone else f"{cause}; {advice}")
        starts = [at + (n - 1) * step for at, n in zip(midnights, clock.numbers, strict=True)]
        naive = starts if zone else [one.replace(tzinfo=None) for one in starts]
        return horizon_of(naive, cells, self._name, None, "start", step)

    def _compare(self, other: Clock, main: Clock, horizon: Horizon, zone: tzinfo | None) -> None:
        named = other.heading.zones
        if named != main.heading.zones or self._walls[0].tzinfo:
            zone = next((one.zone for one in named if one.certain), self._dialect.zone)
        else:
            zone = zone or UTC
        walls = self._read(other)
        walls = by_the_clock(other, walls) if other.numbers else self._marked(other, walls, zone)
        walls = self._of_periods(walls)
        if (period := first_difference(other, walls, horizon, zone)) is not None:
            start, wall = horizon.times[period], walls[period]
            shown = f"{wall:%Y-%m-%d %H:%M%z}" + f" in {zone}" * bool(zone and not wall.tzinfo)
            self._refuse(
                period,
                f"column {quoted(other.heading.text)} says {shown}, but by column "
                f"{quoted(main.heading.text)} the period is from {start:%Y-%m-%d %H:%M} to "
                f"{start + horizon.step:%Y-%m-%d %H:%M} UTC",
            )

    def _compare_dates(self, main: Clock, step: timedelta) -> None:
        walls = self._of_periods(self._walls)
        for heading, texts in self._found.dates.items():
            for period, day in enumerate(self._of_periods(self._read(main, texts))):
                if not is_on(day, main, walls[period], step):
                    self._refuse(
                        period,
                        f"column {quoted(heading)} says {day:%Y-%m-%d}, but column "
                        f"{quoted(main.heading.text)} says {walls[period]:%Y-%m-%d %H:%M}",
                    )

    def _compare_flags(self, horizon: Horizon, zone: tzinfo) -> None:
        for heading, texts in self._found.repeats.items():
            if not flags_fit(self._of_periods(texts), horizon, zone):
                cause = f"column {quoted(heading)} marks neither the repeated hour nor summer time"
                advice = f"give the right zone, as in {zones.ZONE_OPTION}"
                raise InputError.at(self._table.place, f"{cause} in {zone}; {advice}")

    def _of_periods(self, by_row: list[T]) -> list[T]:
        return [by_row[row] for row in self.rows]

    def _refuse(self, period: int, cause: str) -> NoReturn:
        raise InputError.at(self._table.places[self.rows[period]], f"{cause}; correct one of them")


def _skips_an_end(starts: list[datetime], zone: tzinfo | None, step: timedelta) -> bool:
    """In spring, most markets leave out the hour with no start, and some the one with no end."""

    def exist(walls: list[datetime]) -> bool:
        times = (wall.replace(tzinfo=zone) for wall in walls)
        return all(offset_of(one) >= offset_of(one.replace(fold=1)) for one in times)

    return not exist(starts) and exist([start + step for start in starts])


def _rank(clock: Clock) -> tuple[bool, bool, bool, int]:
    is_utc = any(one.is_utc for one in clock.heading.zones)
    has_offset = bool(re.search(r":\d\d ?(Z|[-+]\d\d(:?\d\d)?)$", clock.texts[0]))
    edge = ["start", None, "end"].index(clock.edge)
    return not (is_utc or has_offset), bool(clock.numbers), bool(clock.heading.zones), edge


def _past_midnight(ends: list[datetime]) -> list[datetime]:
    """`00:00` under the date of the row above is that day's end."""
    return [
        end
        + DAY * (row > 0 and end.date() == ends[row - 1].date() and not (end.hour or end.minute))
        for row, end in enumerate(ends)
    ]
