"""Read a region's list of ties."""

from tieline.errors import InputError
from tieline.messages.grid import Border, TieEnd
from tieline.spreadsheet import from_text
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.numbers import whole_number
from tieline_agent.readers.tables.table import Row, Table, named, read_table
from tieline_agent.readers.tables.workbook import is_workbook

COLUMNS = ("id", "bus", "neighbour")
GROUP = "group"
_NAMING = named((*COLUMNS, GROUP), tie="id", tie_id="id", bus_id="bus", neighbor="neighbour")


def read_border(data: bytes, name: str, dialect: Dialect = PLAIN) -> Border:
    """A table with the columns id, bus, neighbour and optionally group, or a Border as JSON."""
    if not is_workbook(data) and is_json(data, name):
        return read_document(Border, data, name)
    faults = Faults()
    table = read_table(data, name, COLUMNS, faults, dialect=dialect, naming=_NAMING, kind="ties")
    table.refuse_others((*COLUMNS, GROUP), faults)
    ties: dict[str, TieEnd] = {}
    for row in table.rows:
        with faults.gathering(row.place):
            tie = _tie_end(row, table)
            if ties.setdefault(tie.id, tie) is not tie:
                faults.add(row.place, f"tie {quoted(tie.id)} is listed more than once")
    with faults.gathering(name):
        border = Border(ties=list(ties.values()))
    faults.raise_any()
    return border


def _tie_end(row: Row, table: Table) -> TieEnd:
    if empty := [column for column in COLUMNS if not row.cells[column]]:
        raise InputError.at(row.place, f"no {' or '.join(empty)} is given")
    tie, bus, neighbour = (row.cells[column] for column in COLUMNS)
    if (number := whole_number(bus, table)) is None:
        raise InputError.at(row.place, f"bus {quoted(bus)} is not a whole number")
    group = from_text(row.cells.get(GROUP, "")) or None
    return TieEnd(id=from_text(tie), bus=number, neighbour=from_text(neighbour), group=group)
