"""Read a region's list of ties."""

import re

from tieline.errors import InputError
from tieline.messages.grid import Border, TieEnd
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.faults import Faults, quoted
from tieline_agent.readers.table import Row, from_text, read_table

COLUMNS = ("id", "bus", "neighbour")
GROUP = "group"
_BUS = re.compile(r"([-+]?[0-9]{1,18})(?:\.0*)?")


def read_border(data: bytes, name: str) -> Border:
    """A CSV file with the columns id, bus, neighbour and optionally group, or a Border as JSON."""
    if is_json(data, name):
        return read_document(Border, data, name)
    faults = Faults()
    table = read_table(data, name, COLUMNS, faults, optional=(GROUP,))
    known = (*COLUMNS, GROUP)
    for column in table.columns:
        if column not in known:
            faults.add(table.place, f"column {quoted(column)} is none of {', '.join(known)}")
    ties: dict[str, TieEnd] = {}
    for row in table.rows:
        with faults.gathering(row.place):
            tie = _tie_end(row)
            if ties.setdefault(tie.id, tie) is not tie:
                faults.add(row.place, f"tie {quoted(tie.id)} is listed more than once")
    faults.raise_any()
    return Border(ties=list(ties.values()))


def _tie_end(row: Row) -> TieEnd:
    if empty := [column for column in COLUMNS if not row.cells[column]]:
        raise InputError.at(row.place, f"no {' or '.join(empty)} is given")
    tie, bus, neighbour = (row.cells[column] for column in COLUMNS)
    if not (number := _BUS.fullmatch(bus)):
        raise InputError.at(row.place, f"bus {quoted(bus)} is not a whole number")
    group = from_text(row.cells.get(GROUP, "")) or None
    return TieEnd(
        id=from_text(tie), bus=int(number[1]), neighbour=from_text(neighbour), group=group
    )
