"""Read a CSV file into cells of text, each row with its place in the file."""

import csv
import io
from collections import Counter
from dataclasses import dataclass

from tieline.errors import InputError
from tieline_agent.readers.faults import Faults, quoted
from tieline_agent.readers.text import decode

_ACTIVE_STARTS = ("=", "+", "-", "@", "'", " ")


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]
    """By column name, without surrounding spaces."""


@dataclass(frozen=True)
class Table:
    place: str
    """Where the header is."""
    columns: list[str]
    rows: list[Row]


def as_text(name: str) -> str:
    """The cell for a name, with an apostrophe first if a spreadsheet would see a formula."""
    return f"'{name}" if name.startswith(_ACTIVE_STARTS) else name


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_ACTIVE_STARTS) else cell


def read_table(
    data: bytes,
    name: str,
    required: tuple[str, ...],
    faults: Faults,
    optional: tuple[str, ...] = (),
) -> Table:
    """The file's rows, less empty ones. The columns named here may be in any letter case.

    A header that cannot be used raises InputError. A row that does not fit it goes to `faults`.
    """
    (place, header), *records = _records(decode(data, name), name)
    while not header[-1]:
        header.pop()
    known = required + optional
    columns = [cell.lower() if cell.lower() in known else from_text(cell) for cell in header]
    _check_header(place, columns, required)
    rows = []
    for row_place, cells in records:
        if len(cells) < len(columns) or any(cells[len(columns) :]):
            faults.add(row_place, f"it has {len(cells)} cells, but the header has {len(columns)}")
        else:
            rows.append(Row(row_place, dict(zip(columns, cells, strict=False))))
    return Table(place, columns, rows)


def _records(text: str, name: str) -> list[tuple[str, list[str]]]:
    reader = csv.reader(io.StringIO(text), skipinitialspace=True, strict=True)
    records = []
    try:
        for cells in reader:
            if any(trimmed := [cell.strip() for cell in cells]):
                records.append((f"{name}, row {reader.line_num}", trimmed))
    except csv.Error as error:
        cause = f"this is not valid comma-separated text ({error}); check the quotation marks"
        raise InputError.at(f"{name}, row {reader.line_num}", cause) from None
    if not records:
        raise InputError.at(name, "every cell is empty")
    return records


def _check_header(place: str, columns: list[str], required: tuple[str, ...]) -> None:
    missing = [column for column in required if column not in columns]
    for mark, word in ((";", "semicolons"), ("\t", "tabs"), ("|", "bars")):
        if missing and mark in columns[0]:
            cause = f"cells are separated by {word}; save with commas and decimal points"
            raise InputError.at(place, cause)
    if missing:
        cause = f"the first row must be a header with {', '.join(required)}"
        found = quoted(",".join(columns))
        raise InputError.at(place, f"{cause}, but {found} lacks {', '.join(missing)}")
    faults = Faults()
    for column, count in Counter(columns).items():
        if not column:
            faults.add(place, f"column {columns.index(column) + 1} has no name")
        elif count > 1:
            faults.add(place, f"column {quoted(column)} appears {count} times")
    faults.raise_any()
