"""A whole system with its forecast, as a case folder holds it."""

from dataclasses import dataclass, field
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.grid import Forecast, Network
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.fleet import Fleet
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.forecast import read_forecast
from tieline_agent.readers.network import read_network
from tieline_cli.study.files import read_file
from tieline_cli.study.groups import Groups, read_groups

_NETWORKS = ("network.m", "network.json")
_NOT_READ = {
    "units.csv": "this file is not read; give units' ramps and initial outputs in network.json",
    "regions.csv": "this file is not read; give each bus's region as its area in the network",
}


@dataclass(frozen=True)
class Case:
    """A bus's area is its region."""

    network: Network
    forecast: Forecast
    groups: Groups = field(default_factory=dict)


def read_case(folder: Path) -> Case:
    """Raises InputError with the faults of all files, or else with those between them."""
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError.at(str(folder), f"{cause}; a case is a folder with network.m and load.csv")
    faults = Faults()
    _check_names(folder, faults)
    with faults.gathering(str(folder)):
        network = read_network(*read_file(_network_path(folder)))
    with faults.gathering(str(folder)):
        paths = folder / "load.csv", folder / "renewables.csv"
        forecast = read_forecast(*(read_file(path) if _is_there(path) else None for path in paths))
    faults.raise_any()
    with faults.gathering("load.csv"):
        demand_mw(network, forecast)
    with faults.gathering("renewables.csv"):
        Fleet(network.units, forecast)
    with faults.gathering("groups.csv"):
        path = folder / "groups.csv"
        groups = read_groups(*read_file(path), network) if _is_there(path) else {}
    faults.raise_any()
    return Case(network, forecast, groups)


def _is_there(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _network_path(folder: Path) -> Path:
    found = [folder / name for name in _NETWORKS if _is_there(folder / name)]
    if len(found) != 1:
        cause = "both network.m and network.json" if found else "no network.m or network.json"
        raise InputError.at(str(folder), f"the folder has {cause}; it needs one")
    return found[0]


def _check_names(folder: Path, faults: Faults) -> None:
    """Refuse files that their author would expect to count, but that would be passed over."""
    for path in sorted(folder.glob("*")):
        if cause := _NOT_READ.get(path.name.lower()):
            faults.add(path.name, cause)
        for start, name in (("load", "load.csv"), ("renewable", "renewables.csv")):
            if path.name.lower().startswith(start) and not _is_there(folder / name):
                faults.add(path.name, f"this file is not read; save it as {name}")
