"""A case's groups.csv: how its operators group their ties for the grouped method."""

from collections.abc import Mapping
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.grid import Network, TieEnd
from tieline.spreadsheet import from_text
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.table import Row, read_table
from tieline_study.case.files import write_table
from tieline_study.case.ties import tie_lines

Groups = Mapping[tuple[str, str], str]
"""The name of a tie's group, by region and tie."""

COLUMNS = ("region", "tie", "group")


def read_groups(data: bytes, name: str, network: Network, dialect: Dialect = PLAIN) -> Groups:
    """Raises InputError unless each row names a tie once, with a region at one of its ends."""
    faults = Faults()
    table = read_table(data, name, COLUMNS, faults, dialect=dialect, kind="groups")
    table.refuse_others(COLUMNS, faults)
    ends = _ends(network)
    groups: dict[tuple[str, str], str] = {}
    for row in table.rows:
        with faults.gathering(row.place):
            region, tie, group = _cells(row, ends)
            if (region, tie) in groups:
                faults.add(row.place, f"region {region} lists tie {quoted(tie)} more than once")
            groups[region, tie] = group
    faults.raise_any()
    return groups


def write_groups(path: Path, groups: Groups) -> None:
    write_table(path, [COLUMNS, *((*end, group) for end, group in groups.items())])


def _ends(network: Network) -> set[tuple[str, str]]:
    """The region and id of both ends of every tie."""
    area = {bus.id: bus.region_name for bus in network.buses}
    ties = tie_lines(network)
    return {(area[bus], tie.id) for tie in ties for bus in (tie.from_bus, tie.to_bus)}


def _cells(row: Row, ends: set[tuple[str, str]]) -> tuple[str, str, str]:
    if empty := [column for column in COLUMNS if not row.cells[column]]:
        raise InputError.at(row.place, f"no {' or '.join(empty)} is given")
    region, tie, group = (from_text(row.cells[column]) for column in COLUMNS)
    if (region, tie) not in ends:
        raise InputError.at(row.place, f"region {quoted(region)} has no tie {quoted(tie)}")
    TieEnd(id=tie, bus=0, neighbour=region, group=group)  # Checks that the group is a name.
    return region, tie, group
