"""Read a table of `time` and columns in MW."""

import math
import re
from dataclasses import dataclass

from tieline.messages.horizon import Horizon
from tieline_agent.readers.faults import Faults, quoted
from tieline_agent.readers.table import read_table
from tieline_agent.readers.text import DECIMAL
from tieline_agent.readers.times import read_horizon

TIME = "time"
_NUMBER = re.compile(DECIMAL)
_LARGEST_MW = 1e12
"""The bound of every quantity in a document, checked here so that the fault has a row."""


@dataclass(frozen=True)
class Series:
    horizon: Horizon
    columns_mw: dict[str, list[float]]


def read_series(data: bytes, name: str, *, signed: bool = True) -> Series:
    """Every column, with one finite value per period; none below zero unless `signed`."""
    faults = Faults()
    table = read_table(data, name, (TIME,), faults)
    columns: dict[str, list[float]] = {column: [] for column in table.columns if column != TIME}
    whole = not faults  # A row left out would show as a gap that the file does not have.
    for row in table.rows:
        for column, values in columns.items():
            cell = row.cells[column]
            values.append(float(cell) if _NUMBER.fullmatch(cell) else math.nan)
            if cause := _objection(cell, values[-1], signed):
                faults.add(f"{row.place}, column {quoted(column)}", cause)
    if whole:
        with faults.gathering(name):
            horizon = read_horizon([(row.place, row.cells[TIME]) for row in table.rows], name)
    faults.raise_any()
    return Series(horizon, columns)


def _objection(cell: str, value: float, signed: bool) -> str | None:
    if not cell:
        return "the cell is empty; write 0 if that is meant"
    if math.isnan(value):
        return f"{quoted(cell)} is not a number; write MW as in 1234.5"
    if abs(value) > _LARGEST_MW:
        return f"{quoted(cell)} is too large"
    if value < 0 and not signed:
        return f"{value:g} MW is negative"
    return None
