"""Split delimited text into rows of cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from tieline.errors import InputError

Record = tuple[str, list[str]]
"""A row's place and its cells, without surrounding spaces."""

TOP_ROWS = 100
"""The header is among this many rows that are not empty."""

_SEPARATORS = ",;\t|"
_DECLARATION = re.compile(r'\s*"?sep=([^\w\n"])"?[,;\t ]*(?=\n)', re.IGNORECASE)


_QUOTING_COMMENT = re.compile(r'^#[^"\n]*".*$', re.MULTILINE)


class Stored(str):
    """A number that a workbook holds as such, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty."""

    records: list[Record]
    separator: str | None = None
    """None in a workbook, whose rows end at their last value."""


def split_text(text: str, name: str, is_header: Callable[[list[str]], bool]) -> Sheet:
    """The separator is that of a `sep=` line, or else the one that gives the widest header."""

    def fit(separator: str) -> tuple[int, int]:
        rows: list[list[str]] = []
        with suppress(InputError):
            for _, cells in islice(_records(text[: 2**22], name, separator), TOP_ROWS):
                rows.append(cells)
        widths = [len(cells) for cells in rows]
        header = max((len(cells) for cells in rows if is_header(cells)), default=0)
        return header, min(widths[:1] + widths[-1:], default=0) * (not header)

    if declared := _DECLARATION.match(text):
        separator = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=fit)
    return Sheet(list(_records(text, name, separator)), separator)


def _records(text: str, name: str, separator: str) -> Iterator[Record]:
    if "#" in text:
        text = _QUOTING_COMMENT.sub(lambda line: _as_valid(line[0], separator), text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    row = 1
    try:
        for cells in reader:
            if any(trimmed := list(map(str.strip, cells))):
                yield f"{name}, row {row}", trimmed
            row = reader.line_num + 1
    except csv.Error as error:
        cause = f"this is not valid CSV ({error}); check the quotation marks"
        raise InputError.at(f"{name}, row {row}", cause) from None


def _as_valid(comment: str, separator: str) -> str:
    """A comment may hold quotation marks of its own, as JSON does. It then becomes one cell."""
    try:
        next(csv.reader([comment], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return '"' + comment.replace('"', '""') + '"'
    return comment
