"""A whole system with its forecast, as a case folder holds it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from tieline.errors import InputError
from tieline.hvdc import backward_notes
from tieline.messages.grid import Forecast, Network
from tieline.messages.horizon import Horizon
from tieline_agent.model.columns import by_id
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.folder import Folder
from tieline_agent.readers.formats import read_model
from tieline_study.case.files import read_file
from tieline_study.case.groups import Groups, read_groups

ANY_HOUR = Horizon(start=datetime(2000, 1, 1, tzinfo=UTC), period_minutes=60, periods=1)
"""The horizon of a network that comes with no time series."""
UNTIMED_NOTE = "the network has no time series, so it stands for one hour at its own loads"


@dataclass(frozen=True)
class CaseData:
    """A bus's region is the one that it names, or else its area. Columns go by id."""

    network: Network
    forecast: Forecast
    groups: Groups = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """What the network's reader left out or assumed, and what in it is not physical."""
        untimed = [] if self.is_timed else [UNTIMED_NOTE]
        return [*self.network.notes, *backward_notes(self.network.links), *untimed]

    @property
    def is_timed(self) -> bool:
        return self.forecast != Forecast(horizon=ANY_HOUR)


def read_network_file(data: bytes, name: str, dialect: Dialect = PLAIN) -> CaseData:
    """A network alone, with the time series that its file holds."""
    network, forecast = read_model(data, name, dialect)
    return CaseData(network, by_id(network, forecast or Forecast(horizon=ANY_HOUR)))


def read_case_data(path: Path, dialect: Dialect | None = None) -> CaseData:
    """A case folder, or a network's file. Raises InputError with the faults of all files."""
    if path.is_file():
        return read_network_file(*read_file(path), dialect or PLAIN)
    if not path.is_dir():
        cause = "there is no such folder or file; a case is a folder with network.m and load.csv"
        raise InputError.at(str(path), cause)
    faults, files = Faults(), Folder(path, dialect or PLAIN)
    network, forecast = files.inputs(faults)
    groups: Groups = {}
    with faults.gathering("groups.csv"):
        if network and (table := files.table("groups")):
            groups = read_groups(*table, network, files.dialect)
    faults.raise_any()
    assert network and forecast
    return CaseData(network, forecast, groups)
