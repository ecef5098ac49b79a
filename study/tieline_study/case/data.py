"""A whole system with its forecast, as a case folder holds it."""

from dataclasses import dataclass, field
from pathlib import Path

from tieline.errors import InputError
from tieline.hvdc import backward_notes
from tieline.messages.grid import Forecast, Network
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.folder import Folder
from tieline_study.case.groups import Groups, read_groups


@dataclass(frozen=True)
class Case:
    """A bus's region is the one that it names, or else its area. Columns go by id."""

    network: Network
    forecast: Forecast
    groups: Groups = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """What the network's reader left out or assumed, and what in it is not physical."""
        return [*self.network.notes, *backward_notes(self.network.links)]


def read_case(folder: Path, dialect: Dialect | None = None) -> Case:
    """Raises InputError with the faults of all files, and those between them."""
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError.at(str(folder), f"{cause}; a case is a folder with network.m and load.csv")
    faults, files = Faults(), Folder(folder, dialect or PLAIN)
    network, forecast = files.inputs(faults)
    groups: Groups = {}
    with faults.gathering("groups.csv"):
        if network and (table := files.table("groups")):
            groups = read_groups(*table, network, files.dialect)
    faults.raise_any()
    assert network and forecast
    return Case(network, forecast, groups)
