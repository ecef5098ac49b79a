"""Read the files of a folder: a whole case's, or one operator's as `tieline split` writes them."""

from dataclasses import dataclass
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.register import Register
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import demand_mw
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import read_document
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.formats import FORMATS, read_model
from tieline_agent.readers.pypsa.reader import read_pypsa_files
from tieline_agent.readers.tables.border import read_border
from tieline_agent.readers.tables.forecast import File, read_placed_forecast
from tieline_agent.readers.tables.regions import apply_regions
from tieline_agent.readers.tables.units import apply_units

BORDER_FILES = ("ties.csv", "ties.xlsx", "ties.json")
_NETWORKS = ("network", *(f"network{ending}" for one in FORMATS for ending in one.endings))
"""With no ending, it is a folder of PyPSA's CSV files."""
_PYPSA_MARK = "buses.csv"


@dataclass(frozen=True)
class Folder:
    """Its files are found in any letter case."""

    path: Path
    dialect: Dialect = PLAIN

    def find(self, *names: str) -> Path | None:
        found = sorted(one for one in self.path.glob("*") if one.name.lower() in names)
        if len(found) > 1:
            cause = f"the folder has both {found[0].name} and {found[1].name}; it needs one"
            raise InputError.at(str(self.path), cause)
        return found[0] if found else None

    def table(self, stem: str) -> File | None:
        path = self.find(f"{stem}.csv", f"{stem}.xlsx")
        return _read(path) if path else None

    def inputs(self, faults: Faults) -> tuple[Network | None, Forecast | None]:
        """As much as can be read, with columns by id. What cannot be goes to `faults`."""
        network = forecast = None
        places: dict[str, str] = {}
        self._check_names(faults)
        with faults.gathering(str(self.path)):
            network, forecast = self._model()
        for stem, apply in (("units", apply_units), ("regions", apply_regions)):
            with faults.gathering(stem):
                if network and (table := self.table(stem)):
                    network = apply(network, *table, self.dialect)
        with faults.gathering(str(self.path)):
            tables = self.table("load"), self.table("renewables")
            if forecast and (table := tables[0] or tables[1]):
                cause = "the network's file has time series of its own; keep only one of the two"
                raise InputError.at(table[1], cause)
            if any(tables) or (network and not forecast):
                forecast, places = read_placed_forecast(*tables, dialect=self.dialect)
        with faults.gathering(str(self.path)):
            if network and forecast:
                forecast = by_id(network, forecast, places)
                demand_mw(network, forecast, places.get("load", "load forecast"))
        return network, forecast

    def _model(self) -> tuple[Network, Forecast | None]:
        path = self.find(*_NETWORKS) or (self.path if self.find(_PYPSA_MARK) else None)
        if path is None:
            cause = "the folder has no network.m or network.json (or .mat, .nc, or PyPSA's files)"
            raise InputError.at(str(self.path), f"{cause}; it needs one")
        if path.is_dir():
            files = {name: data for data, name in map(_read, sorted(path.glob("*.csv")))}
            return read_pypsa_files(files, path.name, self.dialect)
        return read_model(*_read(path), self.dialect)

    def _check_names(self, faults: Faults) -> None:
        """Refuse files that their author would expect to count, but that would be passed over."""
        names = sorted(one.name for one in self.path.glob("*") if not one.is_dir())
        for stem in ("load", "renewables", "units", "regions", "groups"):
            alike = [name for name in names if name.lower().startswith(stem.removesuffix("s"))]
            read = {f"{stem}.csv", f"{stem}.xlsx"} & {name.lower() for name in alike}
            for name in [] if read or _PYPSA_MARK in names else alike:
                faults.add(name, f"this file is not read; save it as {stem}.csv")


def read_folder(
    folder: Path, register: Path | None = None, dialect: Dialect = PLAIN
) -> tuple[Network, Border, Forecast, Register]:
    """One operator's. By default the register is the register.json in it, or else beside it."""
    if not folder.is_dir():
        raise InputError.at(str(folder), "there is no such folder")
    faults, files = Faults(), Folder(folder, dialect)
    network, forecast = files.inputs(faults)
    with faults.gathering(str(folder)):
        if not (ties := files.find(*BORDER_FILES)):
            raise InputError.at(str(folder), "the folder has no ties.csv")
        border = read_border(*_read(ties), dialect)
    with faults.gathering(str(folder)):
        entries = read_document(Register, *_read(register or _find_register(folder)))
    faults.raise_any()
    assert network and forecast
    return network, border, forecast, entries


def _find_register(folder: Path) -> Path:
    for place in (folder, folder.resolve().parent):
        if (place / "register.json").exists():
            return place / "register.json"
    cause = "the ties' ratings and reactances are needed: put register.json in it or beside it"
    raise InputError.at(str(folder), cause)


def _read(path: Path) -> File:
    try:
        return path.read_bytes(), path.name
    except OSError as error:
        raise InputError.at(str(path), f"it cannot be read: {error.strerror}") from None
