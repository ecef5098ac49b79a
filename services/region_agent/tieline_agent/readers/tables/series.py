"""Read a table of times and columns in MW."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import partial

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import MOST_FAULTS, Faults
from tieline_agent.readers.tables import headings
from tieline_agent.readers.tables.numbers import Numbers
from tieline_agent.readers.tables.table import NoHeaderError, Table, read_table
from tieline_agent.readers.tables.time_headings import TIME, series_columns, with_unnamed_index
from tieline_agent.readers.tables.timing import Timing
from tieline_agent.readers.text import folded

_DIGIT = re.compile(r"\d")
_LABELS: tuple[str, ...] = (
    "area",
    "areacode",
    "areaname",
    "areatypecode",
    "mapcode",
    "resolutioncode",
)
_LABELS += ("region", "regionid", "periodtype")
_LARGEST_MW = 1e12
"""The bound of every quantity in a document, checked here so that the fault has a row."""


@dataclass(frozen=True)
class Series:
    horizon: Horizon
    columns_mw: dict[str, list[float]]
    header: str = ""
    """The place of the header."""
    ends: tuple[str, str] = ("", "")
    """The places of the first and the last period."""


def read_series(
    data: bytes,
    name: str,
    *,
    signed: bool = True,
    dialect: Dialect = PLAIN,
    kind: str | None = None,
) -> Series:
    """Every column, with one finite value per period; none below zero unless `signed`.

    `kind` marks a forecast, `load` or `renewables`, whose headings may end in a unit. Without it
    they are ids, letter for letter, as in a result.
    """
    faults = Faults()
    table, units = _table(data, name, faults, dialect, kind)
    whole = not faults  # A row left out would show as a gap that the file does not have.
    timing, hours, of_times = None, 1.0, Faults()
    with of_times.gathering(name):
        timing = Timing(table, name, dialect) if whole or table.places else None
        if timing and whole:
            horizon = timing.horizon()
            hours = horizon.period_hours
    if timing:
        table = table.only(timing.rows, timing.values)
        columns = _columns(table, units, faults, dialect, kind, signed, hours)
    with faults.gathering(name):
        of_times.raise_any()
    faults.raise_any()
    return Series(horizon, columns, table.place, (table.places[0], table.places[-1]))


def read_latest(
    data: bytes, name: str, dialect: Dialect, kind: str
) -> tuple[datetime, dict[str, float]]:
    """The row with the latest time. The others may have any spacing, and gaps."""
    faults = Faults()
    table, units = _table(data, name, faults, dialect, kind)
    faults.raise_any()
    if not table.places:
        raise InputError.at(name, "the table has no rows")
    times = (timing := Timing(table, name, dialect)).instants()
    latest = max(reversed(range(len(times))), key=times.__getitem__)
    table = table.only(timing.rows, timing.values)
    columns = _columns(table, units, faults, dialect, kind, True, None, [latest])
    faults.raise_any()
    return times[latest], {label: values[latest] for label, values in columns.items()}


def _table(
    data: bytes, name: str, faults: Faults, dialect: Dialect, kind: str | None
) -> tuple[Table, dict[str, str]]:
    """Without any row of units below the header, and those units by column."""
    read = partial(read_table, data, name, (TIME,), faults, dialect=dialect, kind=kind, timed=True)
    try:
        table = read(naming=series_columns)
    except NoHeaderError as error:
        try:
            table = read(naming=with_unnamed_index)
        except NoHeaderError:
            raise error from None
        if not any(len(cell) >= 8 for cell in table.cells[TIME][:2]):  # Row numbers are no times.
            raise error from None
    first = {column: cells[0] for column, cells in table.cells.items() if cells}
    units = {column: unit for column, cell in first.items() if (unit := headings.unit_alone(cell))}
    if not units or any(map(_DIGIT.search, first.values())):
        return table, {}
    return table.only(range(1, len(table.places)), table.columns), units


def _columns(
    table: Table,
    units: dict[str, str],
    faults: Faults,
    dialect: Dialect,
    kind: str | None,
    signed: bool,
    hours: float | None,
    rows: Sequence[int] = (),
) -> dict[str, list[float]]:
    """By label, in MW. `hours` is a period's length. If `rows` are given, only they are checked."""
    numeric = [one for one in table.columns if not (kind and _is_label(table, one))]
    numbers, rows = Numbers(table, numeric, dialect), rows or range(len(table.places))
    columns: dict[str, list[float]] = {}
    for column in numeric:
        label, power, is_energy = (
            headings.measured(column, table, units.get(column)) if kind else (column, 0, False)
        )
        if label in columns:
            raise InputError.at(table.place, f"column {quoted(label)} appears twice; keep one")
        values = numbers.values(column)
        if power:
            values = [float(Decimal(repr(value)).scaleb(power)) for value in values]
        if is_energy and hours is None:
            raise InputError.at(table.place, f"column {quoted(column)} is an energy; give MW")
        if is_energy and hours:
            values = [value / hours for value in values]
        _check_values(table, column, values, rows, numbers, signed, faults)
        columns[label] = values
    return columns


def _check_values(
    table: Table,
    column: str,
    values: list[float],
    rows: Sequence[int],
    numbers: Numbers,
    signed: bool,
    faults: Faults,
) -> None:
    least = -_LARGEST_MW if signed else 0.0
    wrong = [row for row in rows if not least <= values[row] <= _LARGEST_MW]
    cells = table.cells[column]
    if len(cells) > 1 and not any(map(_DIGIT.search, cells)):
        cause = f"column {quoted(column)} holds no numbers; fill it in or delete it"
        faults.add(table.place, cause)
        return
    for row in wrong[:MOST_FAULTS]:
        if abs(values[row]) > _LARGEST_MW:
            cause = f"{quoted(cells[row])} is too large"
        elif values[row] < 0:
            cause = f"{values[row]:g} MW is negative; write 0 if nothing is available"
        else:
            cause = numbers.objection(cells[row])
        faults.add(f"{table.places[row]}, column {quoted(column)}", cause)


def _is_label(table: Table, column: str) -> bool:
    """ENTSO-E says in every row which area the file is about, as a title would."""
    cells = table.cells[column]
    is_text = bool(cells) and any(map(str.isalpha, cells[0]))
    return folded(column) in _LABELS and is_text and len(set(cells)) == 1
