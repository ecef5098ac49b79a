"""Read a CSV file or a workbook into cells of text, each row with its place in the file."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from tieline.errors import InputError
from tieline.spreadsheet import from_text
from tieline_agent.names import quoted, tidy
from tieline_agent.readers.dialect import PLAIN, Dialect, option
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.cells import TOP_ROWS, Record, Sheet, split_text
from tieline_agent.readers.tables.workbook import is_workbook, read_sheet
from tieline_agent.readers.text import UNDECODED, decode_table, folded

_ERROR = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG)!|NAME\?)")
_FIGURES = re.compile(r"-?[0-9][-+0-9.,:/ TZ]*")

_ROW_NUMBERS = ("", "Unnamed: 0")
"""How pandas heads its index, when it writes a table and when it writes that table again."""

Naming = Callable[[list[str]], list[str]]
"""From a header's cells to the names of its columns."""


class NoHeaderError(InputError):
    """No row has the columns that the table needs."""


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
    headings: dict[str, str]
    """Each column's name as the file spells it."""
    places: list[str]
    """Of the rows."""
    cells: dict[str, tuple[str, ...]]
    """By column."""
    titles: list[Record]
    """The rows above the header, and all comments."""
    separator: str | None

    @cached_property
    def rows(self) -> list[Row]:
        return [
            Row(place, {column: tidy(cells[at]) for column, cells in self.cells.items()})
            for at, place in enumerate(self.places)
        ]

    def only(self, rows: Sequence[int], columns: list[str]) -> "Table":
        cells = {column: self.cells[column] for column in columns}
        if len(rows) < len(self.places):
            cells = {column: tuple(cells[column][row] for row in rows) for column in columns}
        return replace(
            self, columns=columns, cells=cells, places=[self.places[row] for row in rows]
        )

    def refuse_others(self, known: tuple[str, ...], faults: Faults) -> None:
        for column in self.columns:
            if column not in known:
                faults.add(self.place, f"column {quoted(column)} is none of {', '.join(known)}")


def named(known: tuple[str, ...], **aliases: str) -> Naming:
    """Takes these columns in any letter case and punctuation, and each alias for its column."""
    names = {folded(alias): column for alias, column in aliases.items()}
    names |= {folded(column): column for column in known}
    return lambda header: [names.get(folded(cell), from_text(tidy(cell))) for cell in header]


def read_table(
    data: bytes,
    name: str,
    required: tuple[str, ...],
    faults: Faults,
    optional: tuple[str, ...] = (),
    *,
    dialect: Dialect = PLAIN,
    naming: Naming | None = None,
    kind: str | None = None,
    timed: bool = False,
) -> Table:
    """The rows below the header, less empty rows and columns.

    `kind` is the sheet to prefer in a workbook; by default, the one named as the file is.
    In a table that is `timed`, no row starts with an id, so each that starts with # is a comment.
    A header that cannot be used raises InputError. A row that does not fit it goes to `faults`.
    """
    names = naming or named(required + optional)

    def is_header(cells: list[str]) -> bool:
        return set(required) <= set(names(cells))

    if is_workbook(data):
        sheet = read_sheet(data, name, kind or folded(name.rsplit(".", 1)[0]), is_header)
    else:
        sheet = split_text(decode_table(data, name, dialect.encoding), name, is_header)
    if not sheet.records:
        raise InputError.at(name, "every cell is empty")
    top = _find_header(sheet.records[:TOP_ROWS], required, names)
    width, comments, rest = len(sheet.records[top][1]), list[Record](), list[Record]()
    for record in sheet.records[top + 1 :]:
        first, fits = record[1][0], len(record[1]) == width and sum(map(bool, record[1])) > 1
        is_comment = _is_comment(first) and (
            timed or (first[1:2] in " #" and not fits and width > 1)
        )
        (comments if is_comment else rest).append(record)
    sheet = replace(sheet, records=[*sheet.records[:top], *comments, sheet.records[top], *rest])
    top += len(comments)
    _check_cells(sheet.records[top:], faults)
    return _table(sheet, top, names(sheet.records[top][1]), faults)


def read_grid(
    data: bytes, name: str, first: str, faults: Faults, dialect: Dialect, numbered: bool = False
) -> Table:
    """A CSV file whose first row is its header, whatever that says. `first` names its first column.

    Columns that are `numbered` go by their positions, so that headings may repeat.
    """
    sheet = split_text(decode_table(data, name, dialect.encoding), name, lambda cells: False)
    top = next((at for at, (_, row) in enumerate(sheet.records) if not _is_comment(row[0])), None)
    if top is None:
        raise InputError.at(name, "every cell is empty")
    _check_cells(sheet.records[top:], faults)
    header = sheet.records[top][1]
    columns = list(map(str, range(len(header)))) if numbered else header
    return _table(sheet, top, [first, *columns[1:]], faults)


def _is_comment(first_cell: str) -> bool:
    return first_cell.startswith("#") and not _ERROR.fullmatch(first_cell)


def _find_header(records: list[Record], required: tuple[str, ...], names: Naming) -> int:
    """The last row that could be the header before the data start: a title may say `Date`."""
    top, keys, width = None, [], 0
    for at, (_, cells) in enumerate(records):
        if top is not None and _is_comment(cells[0]) and not _is_comment(records[top][1][0]):
            continue
        if set(required) <= set(columns := names(cells)):
            top, width = at, sum(map(bool, cells))
            keys = [columns.index(column) for column in required]
        elif top is not None and _is_data(cells, keys, 1):
            break
    if top is None:
        likely = [one for one in records if not _is_comment(one[1][0])] or records
        place, cells = max(likely, key=lambda record: len(set(required) & set(names(record[1]))))
        missing = ", ".join(column for column in required if column not in names(cells))
        cause = f"there must be a header with {', '.join(required)}"
        cause += f", but {quoted(','.join(cells))} lacks {missing}"
        if required == ("time",):
            cause += "; head the times 'period start' or 'period end', whichever they are"
        raise NoHeaderError.at(place, cause)
    for place, cells in records[:top]:
        if _is_comment(cells[0]):
            continue
        if _is_data(cells, keys, max(width, 2)) or cells == records[top][1]:
            cause = f"this row would be skipped as a title above the header ({records[top][0]})"
            raise InputError.at(place, f"{cause}; keep one header, above all data")
    return top


def _is_data(cells: list[str], keys: list[int], width: int) -> bool:
    if sum(map(bool, cells)) < width or len(cells) <= max(keys):
        return False
    judged = cells if sum(map(bool, cells)) > 2 else [cells[key] for key in keys]
    return any(_FIGURES.fullmatch(cell) for cell in judged)


def _check_cells(records: list[Record], faults: Faults) -> None:
    for place, cells in records:
        line = "".join(cells)
        if not line.isascii() and UNDECODED.search(line):
            shown = UNDECODED.sub("?", next(cell for cell in cells if UNDECODED.search(cell)))
            cause = f"{quoted(shown)} is not UTF-8; save the file as UTF-8, or name its code page"
            raise InputError.at(place, f"{cause}, as in {option('encoding', 'cp1252')}")
        for at, cell in enumerate(cells if "#" in line else (), 1):
            if _ERROR.fullmatch(cell):
                faults.add(place, f"cell {at} holds the spreadsheet error {cell}; mend its formula")


def _table(sheet: Sheet, top: int, columns: list[str], faults: Faults) -> Table:
    (place, header), *records = sheet.records[top:]
    width = max(at for at, column in enumerate(columns, 1) if column)
    places, rows = [], []
    for row_place, cells in records:
        if any(cells[width:]) or (len(cells) < width and sheet.separator):
            cause = f"it has {len(cells)} cells, but the header has {width}"
            if len(cells) > width and sheet.separator == ",":
                cause += "; a cell that holds a comma needs quotation marks"
            faults.add(
                row_place, cause if len(cells) > 1 else f"{cause}; delete it if it is a note"
            )
        else:
            places.append(row_place)
            rows.append(cells if len(cells) == width else (cells + [""] * width)[:width])
    by_column = list(zip(*rows, strict=True)) or [()] * width
    used = [at for at in range(width) if columns[at] or any(by_column[at])]
    while used and columns[used[0]] in _ROW_NUMBERS and _are_row_numbers(by_column[used[0]]):
        del used[0]
    _check_names(place, {at: columns[at] for at in used})
    headings = {columns[at]: header[at] for at in used}
    kept = {columns[at]: by_column[at] for at in used}
    return Table(place, list(kept), headings, places, kept, sheet.records[:top], sheet.separator)


def _are_row_numbers(cells: Sequence[str]) -> bool:
    """They rise, and may have gaps where rows were left out."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    return len(numbers) == len(cells) and all(a < b for a, b in pairwise(numbers))


def _check_names(place: str, columns: dict[int, str]) -> None:
    faults = Faults()
    for at, column in columns.items():
        if not column:
            faults.add(place, f"column {at + 1} has no name; name it or delete it")
    for column, count in Counter(columns.values()).items():
        if column and count > 1:
            faults.add(place, f"column {quoted(column)} appears {count} times; keep one")
    faults.raise_any()
