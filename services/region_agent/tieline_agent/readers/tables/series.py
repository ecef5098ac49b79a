"""Read a table of times and columns in MW."""

import re
from dataclasses import dataclass
from decimal import Decimal

from tieline.errors import InputError
from tieline.messages.horizon import Horizon
from tieline_agent.names import quoted, tidy
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import MOST_FAULTS, Faults
from tieline_agent.readers.tables import headings
from tieline_agent.readers.tables.numbers import Numbers
from tieline_agent.readers.tables.table import Table, read_table
from tieline_agent.readers.tables.times import read_horizon

TIME = headings.TIME
_DIGIT = re.compile(r"\d")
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
    naming = headings.series_columns
    table = read_table(data, name, (TIME,), faults, dialect=dialect, naming=naming, kind=kind)
    whole = not faults  # A row left out would show as a gap that the file does not have.
    numeric = [column for column in table.columns if column not in (TIME, headings.DATE)]
    numbers = Numbers(table, numeric, dialect)
    columns: dict[str, list[float]] = {}
    for column in numeric:
        label, power = headings.measured(column, table) if kind else (column, 0)
        if label in columns:
            raise InputError.at(table.place, f"column {quoted(label)} appears twice; keep one")
        values = numbers.values(column)
        if power:
            values = [float(Decimal(repr(value)).scaleb(power)) for value in values]
        _check_values(table, column, values, numbers, signed, faults)
        columns[label] = values
    if whole:
        with faults.gathering(name):
            horizon = _horizon(table, name, dialect)
    faults.raise_any()
    return Series(horizon, columns, table.place, (table.places[0], table.places[-1]))


def _check_values(
    table: Table, column: str, values: list[float], numbers: Numbers, signed: bool, faults: Faults
) -> None:
    least = -_LARGEST_MW if signed else 0.0
    wrong = [row for row, value in enumerate(values) if not least <= value <= _LARGEST_MW]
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


def _horizon(table: Table, name: str, dialect: Dialect) -> Horizon:
    texts = list(map(tidy, table.cells[TIME]))
    if headings.DATE in table.cells and headings.counts_hours(table):
        texts = [
            f"{int(text):02}:00" if re.fullmatch("[0-9]{1,2}", text) else text for text in texts
        ]
    for row, day in enumerate(map(tidy, table.cells.get(headings.DATE, ()))):
        if day and texts[row] and not (len(day) >= 8 and texts[row].startswith(day)):
            texts[row] = f"{day.removesuffix(' 00:00:00')} {texts[row]}"
        else:
            texts[row] = texts[row] or (day if day[:1].isalpha() else "")
    if texts:
        dialect = headings.with_zone(table, texts[0], dialect)
    cells = list(zip(table.places, texts, strict=True))
    return read_horizon(cells, name, dialect, marks=headings.marks(table))
