"""Read one sheet of an xlsx workbook as rows of cells. No formula is ever evaluated."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

from tieline.errors import InputError
from tieline.limits import MIB
from tieline_agent.names import quoted
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.cells import TOP_ROWS, Record, Sheet, Stored
from tieline_agent.readers.text import folded

MAX_UNPACKED_BYTES = 512 * MIB
MAX_CELLS = 20_000_000
"""Over all sheets that are looked at, with the empty ones before a row's last."""
_MAX_ROWS = 2**20
_MAX_PACKING = 100
"""Real sheets pack about tenfold."""
_INDEX = "xl/workbook.xml"
_LITERALS = re.compile(r'"[^"]*"|\\.')


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheet(data: bytes, name: str, kind: str, is_header: Callable[[list[str]], bool]) -> Sheet:
    """The visible sheet that is named `kind`, or else the only one with the table's header."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            return _Workbook(data, name).choose(kind, is_header)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes it trip over.
        cause = "the workbook is damaged or cut short; save it again as .xlsx, or as CSV"
        raise InputError.at(name, cause) from error


class _Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        self._data, self._name, self._cells = data, name, 0
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > min(MAX_UNPACKED_BYTES, max(8 * MIB, _MAX_PACKING * len(data))):
                cause = f"the workbook unpacks to {size // MIB} MiB, which is too much"
                raise InputError.at(name, f"{cause}; save the table as CSV")
            if _INDEX not in archive.namelist():
                cause = "this zip archive is not an xlsx workbook; save the table as .xlsx or CSV"
                raise InputError.at(name, cause)
            # Libraries that write formulas store 0 for each, and ask for this recalculation.
            self._stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(_INDEX)))
        self._formulas = self._open(data_only=False)

    def choose(self, kind: str, is_header: Callable[[list[str]], bool]) -> Sheet:
        titles = [one.title for one in self._formulas.worksheets if one.sheet_state == "visible"]
        titles = [title for title in titles if folded(title) == kind] or titles
        sheets = {title: self._read(title) for title in titles}
        filled = [title for title in titles if sheets[title][0]]
        tables = [
            title
            for title in filled
            if any(is_header(cells) for _, cells in sheets[title][0][:TOP_ROWS])
        ]
        if len(tables) > 1:
            cause = f"sheets {', '.join(map(quoted, tables[:10]))} each hold such a table"
            raise InputError.at(self._name, f"{cause}; name the one to read {quoted(kind)}")
        if not filled:
            return Sheet([])
        records, faults = sheets[(tables or filled)[0]]
        faults.raise_any()
        return Sheet(records)

    def _open(self, *, data_only: bool) -> Any:
        from openpyxl import load_workbook  # type: ignore[import-untyped,unused-ignore]

        file = io.BytesIO(self._data)
        return load_workbook(file, read_only=True, data_only=data_only, keep_links=False)

    @cached_property
    def _results(self) -> Any:
        return self._open(data_only=True)

    def _read(self, title: str) -> tuple[list[Record], Faults]:
        records, faults = [], Faults()
        for number, row, formulas in self._rows(title):
            place = f"{self._name}, sheet {quoted(title)}, row {number}"
            cells = [_text(cell) for cell in row]
            for column in formulas:
                cell = row[column]
                missing = cell.value is None and cell.data_type != "str"
                if missing or (self._stale and cell.value == 0):
                    cause = f"the formula in cell {formulas[column]} has no saved result"
                    faults.add(place, f"{cause}; recalculate and save it in a spreadsheet program")
                    cells[column] = "="
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                records.append((place, cells))
        return records, faults

    def _rows(self, title: str) -> Iterator[tuple[int, Any, dict[int, str]]]:
        """Each row's number, its cells with results for formulas, and where those are."""
        results = None
        for number, row in _numbered(self._formulas[title]):
            self._cells += len(row)
            if self._cells > MAX_CELLS or number > _MAX_ROWS:
                cause = "the workbook has too many cells; save the table as CSV"
                raise InputError.at(self._name, cause)
            formulas = {at: cell.coordinate for at, cell in enumerate(row) if cell.data_type == "f"}
            if formulas:
                results = results or _numbered(self._results[title])
                row = next(cells for at, cells in results if at == number)
            yield number, row, formulas


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # Some programs declare a smaller sheet than they write.
    return enumerate(sheet.iter_rows(), 1)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        if "%" in (style := cell.number_format) and "%" in _LITERALS.sub("", style):
            return f"{value * 100:g}%"
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime) and value.date() in (date(1900, 1, 1), date(1904, 1, 2)):
        value = timedelta(days=1) + (value - datetime.combine(value, time()))  # As in 24:00.
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):  # A fraction of a day seldom hits the second.
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).strip()
