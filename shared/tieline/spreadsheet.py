"""CSV in which a name stays text: no spreadsheet takes it for a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime

_ACTIVE_STARTS = ("=", "+", "-", "@", "'", " ")


def as_text(name: str) -> str:
    """The cell for a name, with an apostrophe first if a spreadsheet would see a formula."""
    return f"'{name}" if name.startswith(_ACTIVE_STARTS) else name


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_ACTIVE_STARTS) else cell


def as_time(time: datetime) -> str:
    """The cell for an instant: ISO 8601, with Z for UTC."""
    return time.isoformat().replace("+00:00", "Z")


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep every digit, and None is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()
