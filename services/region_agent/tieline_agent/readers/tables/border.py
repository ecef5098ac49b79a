"""Read a region's list of ties."""

import math

from tieline.errors import InputError
from tieline.messages.grid import Border, Network, TieEnd
from tieline.messages.ties import TieLine
from tieline.spreadsheet import from_text
from tieline_agent.model.boundaries import border_of
from tieline_agent.model.labels import of_buses
from tieline_agent.names import Lookup, quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.numbers import Numbers, whole_number
from tieline_agent.readers.tables.table import Row, Table, named, read_table
from tieline_agent.readers.tables.workbook import is_workbook

COLUMNS = ("id", "bus", "neighbour")
GROUP = "group"
LINE = tuple(TieLine.model_fields)
_WORDS = ("kind", "direction")
_NAMING = named((*COLUMNS, GROUP, *LINE), tie="id", tie_id="id", bus_id="bus", neighbor="neighbour")


def read_border(
    data: bytes, name: str, dialect: Dialect = PLAIN, network: Network | None = None
) -> Border:
    """A table with the columns id, bus, neighbour and optionally group, or a Border as JSON.

    With the network, a bus may be given by name, and a half tie needs no more than its id.
    """
    if not is_workbook(data) and is_json(data, name):
        return read_document(Border, data, name)
    faults, halves = Faults(), {one.id: one for one in border_of(network).ties} if network else {}
    required = COLUMNS[:1] if halves else COLUMNS
    table = read_table(data, name, required, faults, dialect=dialect, naming=_NAMING, kind="ties")
    table.refuse_others((*COLUMNS, GROUP, *LINE), faults)
    ties: dict[str, TieEnd] = {}
    for row, line in zip(table.rows, _lines(table, dialect, faults), strict=True):
        with faults.gathering(row.place):
            end = _tie_end(row, table, network, halves.get(from_text(row.cells["id"])))
            tie = TieEnd(**dict(end) | {"line": TieLine.model_validate(line) if line else None})
            if ties.setdefault(tie.id, tie) is not tie:
                faults.add(row.place, f"tie {quoted(tie.id)} is listed more than once")
    with faults.gathering(name):
        border = Border(ties=list(ties.values()))
    faults.raise_any()
    return border


def _tie_end(row: Row, table: Table, network: Network | None, half: TieEnd | None) -> TieEnd:
    tie, bus, neighbour = (from_text(row.cells.get(column, "")) for column in COLUMNS)
    if not half and (empty := [column for column in COLUMNS if not row.cells.get(column)]):
        raise InputError.at(row.place, f"no {' or '.join(empty)} is given")
    return TieEnd(
        id=tie,
        bus=half.bus if half and not bus else _bus(bus, row, table, network),
        neighbour=neighbour or None,
        group=from_text(row.cells.get(GROUP, "")) or None,
        aliases=half.aliases if half else [],
    )


def _lines(table: Table, dialect: Dialect, faults: Faults) -> list[dict[str, str | float]]:
    """By row: what it gives of the whole tie."""
    lines: list[dict[str, str | float]] = [
        {word: row.cells[word].lower() for word in _WORDS if row.cells.get(word)}
        for row in table.rows
    ]
    columns = [one for one in table.columns if one in LINE and one not in _WORDS]
    numbers = Numbers(table, columns, dialect)
    for column in columns:
        for row, value, line in zip(table.rows, numbers.values(column), lines, strict=True):
            if row.cells[column] and math.isnan(value):
                faults.add(f"{row.place}, column {column}", numbers.objection(row.cells[column]))
            elif row.cells[column]:
                line[column] = value
    return lines


def _bus(label: str, row: Row, table: Table, network: Network | None) -> int:
    if (number := whole_number(label, table)) is not None:
        return number
    if network is None:
        cause = f"bus {quoted(label)} is not a whole number; for a name, upload the network first"
        raise InputError.at(row.place, cause)
    return int(Lookup("bus", of_buses(network.buses)).take(label, row.place))
