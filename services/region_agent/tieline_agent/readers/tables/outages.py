"""Read a table of outages."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from tieline.errors import InputError
from tieline.messages.outages import Outage, Outages
from tieline.spreadsheet import from_text
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.tables import zones
from tieline_agent.readers.tables.agreement import zone_of
from tieline_agent.readers.tables.numbers import Numbers
from tieline_agent.readers.tables.table import Row, Table, named, read_table
from tieline_agent.readers.tables.times import instants_of, read_clocks
from tieline_agent.readers.tables.workbook import is_workbook

REQUIRED = ("element", "start", "end")
COLUMNS = (*REQUIRED, "max_mw", "kind")
_NAMING = named(COLUMNS, id="element", name="element", to="end", until="end", **{"from": "start"})


class PlacedOutages(NamedTuple):
    outages: Sequence[Outage]
    places: Sequence[str]
    """Where each one stands."""

    @classmethod
    def of(cls, document: Outages, name: str) -> "PlacedOutages":
        count = len(document.outages)
        return cls(document.outages, [f"{name}, outages.{number}" for number in range(count)])


def read_outages(data: bytes, name: str, dialect: Dialect = PLAIN) -> PlacedOutages:
    """A table with element, start, end and optionally max_mw and kind, or Outages as JSON."""
    if not is_workbook(data) and is_json(data, name):
        return PlacedOutages.of(read_document(Outages, data, name), name)
    faults = Faults()
    table = read_table(
        data, name, REQUIRED, faults, dialect=dialect, naming=_columns, kind="outages"
    )
    table.refuse_others(COLUMNS, faults)
    faults.raise_any()
    limits_mw, times = _limits_mw(table, dialect, faults), []
    with faults.gathering(name):
        times = _times(table, dialect)
    faults.raise_any()
    outages = []
    for row, start, end, max_mw in zip(table.rows, times[::2], times[1::2], limits_mw, strict=True):
        with faults.gathering(row.place):
            outages.append(_outage(row, start, end, max_mw))
    faults.raise_any()
    with faults_at(name):
        return PlacedOutages(Outages(outages=outages).outages, table.places)


def _columns(header: list[str]) -> list[str]:
    """The headings of the times may name their zone."""
    bare = _NAMING([zones.without_zones(cell) for cell in header])
    return [a if a in ("start", "end") else b for a, b in zip(bare, _NAMING(header), strict=True)]


def _outage(row: Row, start: datetime, end: datetime, max_mw: float | None) -> Outage:
    if not row.cells["element"]:
        raise InputError.at(row.place, "no element is given")
    kind = row.cells.get("kind", "").lower() or None
    given = {"element": from_text(row.cells["element"]), "kind": kind, "max_mw": max_mw}
    return Outage.model_validate({**given, "start": start, "end": end})


def _times(table: Table, dialect: Dialect) -> list[datetime]:
    """Each row's start, then its end."""
    cells = [
        (f"{row.place}, column {column}", row.cells[column])
        for row in table.rows
        for column in ("start", "end")
    ]
    if not cells:
        return []
    if empty := next((place for place, text in cells if not text), None):
        raise InputError.at(empty, "no time is given; an outage needs its start and its end")
    clocks = read_clocks(cells, dialect, in_order=False)
    named = [zone for one in ("start", "end") for zone in zones.in_heading(table.headings[one])]
    return instants_of(clocks, cells, zone_of(table, named, clocks, dialect))


def _limits_mw(table: Table, dialect: Dialect, faults: Faults) -> list[float | None]:
    if "max_mw" not in table.columns:
        return [None] * len(table.rows)
    numbers, limits_mw = Numbers(table, ["max_mw"], dialect), list[float | None]()
    for row, mw in zip(table.rows, numbers.values("max_mw"), strict=True):
        cell, place = row.cells["max_mw"], f"{row.place}, column max_mw"
        if cell and math.isnan(mw):
            faults.add(place, numbers.objection(cell))
        elif mw < 0:
            faults.add(place, f"{quoted(cell)} is negative; the limit holds in both directions")
        limits_mw.append(mw if cell else None)
    return limits_mw
