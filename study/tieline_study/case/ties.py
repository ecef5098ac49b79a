"""A whole system's ties, and its tie_ramps.csv."""

import math
from collections.abc import Mapping
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.grid import Branch, Link, Network
from tieline.spreadsheet import from_text
from tieline_agent.model.labels import of_lines
from tieline_agent.names import Lookup, quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.numbers import Numbers
from tieline_agent.readers.tables.table import named, read_table
from tieline_study.case.files import write_table

RAMP = "ramp_mw_per_min"
COLUMNS = ("tie", RAMP)
_NAMING = named(COLUMNS, id="tie", ramp_mw_min=RAMP, ramp_mw_per_minute=RAMP)


def tie_lines(network: Network) -> list[Branch | Link]:
    """The branches, then the HVDC links, that join two regions."""
    area = {bus.id: bus.region_name for bus in network.buses}
    lines: list[Branch | Link] = [*network.branches, *network.links]
    return [line for line in lines if area[line.from_bus] != area[line.to_bus]]


def read_tie_ramps(
    data: bytes, name: str, network: Network, dialect: Dialect = PLAIN
) -> dict[str, float]:
    """By tie, in MW per minute."""
    faults, ramps = Faults(), {}
    table = read_table(
        data, name, COLUMNS, faults, dialect=dialect, naming=_NAMING, kind="tie ramps"
    )
    table.refuse_others(COLUMNS, faults)
    lookup = Lookup("tie", of_lines(tie_lines(network)))
    numbers = Numbers(table, [RAMP], dialect)
    for row, rate in zip(table.rows, numbers.values(RAMP), strict=True):
        with faults.gathering(row.place):
            tie, cell = lookup.take(from_text(row.cells["tie"]), row.place), row.cells[RAMP]
            if not 0 <= rate <= 1e12:
                cause = (
                    numbers.objection(cell) if math.isnan(rate) else f"{quoted(cell)} is no ramp"
                )
                raise InputError.at(f"{row.place}, column {RAMP}", cause)
            ramps[tie] = rate
    faults.raise_any()
    return ramps


def write_tie_ramps(path: Path, ramps: Mapping[str, float]) -> None:
    write_table(path, [COLUMNS, *ramps.items()])
