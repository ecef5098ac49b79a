"""Read a table's numbers, whichever marks it uses for decimals and thousands."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from tieline_agent.names import quoted, tidy
from tieline_agent.readers.dialect import Dialect, option
from tieline_agent.readers.tables.cells import Stored
from tieline_agent.readers.tables.table import Table
from tieline_agent.readers.text import DECIMAL

_OTHER = {".": ",", ",": "."}
_WORDS = {".": "point", ",": "comma"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'") | _FULL_WIDTH
_NUMBER = re.compile(DECIMAL)
_NOT_PLAIN = {mark: re.compile(rf"[^-+0-9eE\n{mark}]") for mark in _OTHER}
_EITHER = r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_DOUBTFUL = re.compile(f"^{_EITHER}", re.MULTILINE)
_LONG = re.compile(r"^[-+]?[0-9]{4}", re.MULTILINE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}([ '{other}])[0-9]{{3}}(\1[0-9]{{3}})*([{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_SHOWS_DECIMALS = {
    mark: re.compile(rf"^(?!{_EITHER})[-+]?[0-9 '{other}]*[{mark}][0-9]+([eE].*)?$", re.MULTILINE)
    for mark, other in _OTHER.items()
}
_SHOWS_THOUSANDS = {
    mark: re.compile(rf"[{other}][0-9]{{3}}([{mark}][0-9]|[{other}][0-9]{{3}}$)", re.MULTILINE)
    for mark, other in _OTHER.items()
}
_YES = ("1", "true", "yes", "y", "wahr", "ja", "vrai", "verdadero")
_NO = ("0", "false", "no", "n", "falsch", "nein", "faux", "falso")
_WHOLE = re.compile(r"([-+]?[0-9]{1,18})(?:[.,]0*)?")


def flag(cell: str) -> bool | None:
    """As people and programs write yes and no. None if it is neither."""
    word = cell.lower().removesuffix(".0").removesuffix(",0")
    return True if word in _YES else False if word in _NO else None


def whole_number(cell: str, table: Table) -> int | None:
    """An id such as 7 or 7.0. One such as 7,000 is not taken for 7."""
    if _DOUBTFUL.fullmatch(cell) and ("," in cell or table.separator != ","):
        return None
    return int(number[1]) if (number := _WHOLE.fullmatch(cell)) else None


class Numbers:
    """The numeric columns of one table. They share a decimal mark."""

    def __init__(self, table: Table, columns: Sequence[str], dialect: Dialect) -> None:
        self._table, self._given = table, dialect.decimal_mark
        self._texts = {column: self._typed(table.cells[column]) for column in columns}
        self._mark, self._sure = self._choose_mark()

    def values(self, column: str) -> list[float]:
        """NaN for each cell that cannot be read; `objection` says why."""
        cells, text = self._table.cells[column], self._texts[column]
        if self._sure and not _NOT_PLAIN[self._mark].search(text):
            with suppress(ValueError):
                points = cells if self._mark == "." else [cell.replace(",", ".") for cell in cells]
                return list(map(float, points))
        grouped = self._has_thousands(text)
        return [self._value(cell, grouped) for cell in cells]

    def objection(self, cell: str) -> str:
        if not (text := _plain(cell)):
            return "the cell is empty; write 0 if that is meant"
        if _DOUBTFUL.fullmatch(text):
            readings = f"{float(text.replace(',', '.')):g} or {re.sub('[.,]', '', text)}"
            fix = option("decimal", "point", "comma")
            return f"{quoted(cell)} could be {readings}; name the decimal mark with {fix}"
        if not math.isnan(_parsed(text, _OTHER[self._mark])):
            cause = f"{quoted(cell)} does not fit the table's decimal {_WORDS[self._mark]}"
            return f"{cause}; write all numbers alike"
        return f"{quoted(cell)} is not a number; write it as in 1234{self._mark}5"

    def _typed(self, cells: Sequence[str]) -> str:
        """The cells that are text, one on each line."""
        if self._table.separator is None:
            cells = [cell for cell in cells if not isinstance(cell, Stored)]
        text = "\n".join(cells)
        return text if text.isascii() else "\n".join(map(_plain, cells))

    def _choose_mark(self) -> tuple[str, bool]:
        """The decimal mark, and whether it is known well enough to read 1.234 or 1,234."""
        texts = self._texts.values()
        if self._given and any(map(_DOUBTFUL.search, texts)):
            return self._given, True
        if self._table.separator == "," and not any("," in text for text in texts):
            return ".", True
        for mark in _OTHER:
            if any(mark in text and _SHOWS_DECIMALS[mark].search(text) for text in texts):
                return mark, True
        return next(((mark, True) for mark in self._grouping), (".", False))

    @cached_property
    def _grouping(self) -> list[str]:
        """The decimal marks for which some number surely has the other one for thousands."""
        texts = self._texts.values()
        return [mark for mark, shows in _SHOWS_THOUSANDS.items() if any(map(shows.search, texts))]

    def _has_thousands(self, text: str) -> bool:
        """Whether the other mark in this column means thousands, and is no slip of the hand."""
        if self._given or _OTHER[self._mark] not in text:
            return True
        shown = self._mark in self._grouping or _SHOWS_DECIMALS[self._mark].search(text)
        return bool(shown) and not _LONG.search(text)

    def _value(self, cell: str, grouped: bool) -> float:
        if isinstance(cell, Stored):
            return float(cell)
        text = _plain(cell)
        if _DOUBTFUL.fullmatch(text) and not (self._sure and (self._mark in text or grouped)):
            return math.nan
        return _parsed(text, self._mark)


def _plain(cell: str) -> str:
    return cell if cell.isascii() else tidy(cell).translate(_SIGNS)


def _parsed(text: str, mark: str) -> float:
    if groups := _GROUPED[mark].fullmatch(text):
        text = text.replace(groups[1], "")
    if _OTHER[mark] in text:
        return math.nan
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else math.nan
