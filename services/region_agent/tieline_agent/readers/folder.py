"""Read the files of a folder: a whole case's, or one operator's as `tieline split` writes them."""

from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.outages import Outage
from tieline.messages.register import Register
from tieline_agent.model import contingencies
from tieline_agent.model.boundaries import border_of, inside
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import ANY_HOUR, demand_mw
from tieline_agent.model.outages import resolved
from tieline_agent.readers import archive
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import read_document
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.formats import FORMATS, POWSYBL_ENDINGS, read_files, read_model
from tieline_agent.readers.notes import Notes
from tieline_agent.readers.pypsa.folder import is_pypsa_table
from tieline_agent.readers.tables.border import read_border
from tieline_agent.readers.tables.contingencies import read_contingencies
from tieline_agent.readers.tables.forecast import File, read_placed_forecast
from tieline_agent.readers.tables.outages import read_outages
from tieline_agent.readers.tables.regions import apply_regions
from tieline_agent.readers.tables.storage import apply_storage
from tieline_agent.readers.tables.units import apply_units

BORDER_FILES = ("ties.csv", "ties.xlsx", "ties.json")
_NETWORKS = ("network", *(f"network{ending}" for one in FORMATS for ending in one.endings))
"""With no ending, it is a folder of PyPSA's CSV files."""
_TABLES = (
    "load",
    "renewables",
    "units",
    "regions",
    "groups",
    "outages",
    "tie_ramps",
    "contingencies",
    "storage",
    "inflow",
    "ties",
)
_PYPSA_MARK = "buses.csv"
_TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")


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
        unread = self._check_names(faults)
        with faults.gathering(str(self.path)):
            network, forecast = self._model()
            network = network.model_copy(update={"notes": [*network.notes, *unread.lines()]})
        for stem, apply in (
            ("units", apply_units),
            ("regions", apply_regions),
            ("storage", apply_storage),
        ):
            with faults.gathering(stem):
                if network and (table := self.table(stem)):
                    network = apply(network, *table, self.dialect)
        with faults.gathering(str(self.path)):
            tables = self.table("load"), self.table("renewables"), self.table("inflow")
            if forecast and (table := next(filter(None, tables), None)):
                cause = "the network's file has time series of its own; keep only one of the two"
                raise InputError.at(table[1], cause)
            if any(tables):
                forecast, places = read_placed_forecast(*tables, dialect=self.dialect)
            forecast = forecast or Forecast(horizon=ANY_HOUR)
        with faults.gathering(str(self.path)):
            if network and forecast:
                forecast = by_id(network, forecast, places)
                demand_mw(network, forecast, places.get("load", "load forecast"))
        return network, forecast

    def outages(self, network: Network, border: Border) -> list[Outage]:
        """By id, and each with its kind."""
        if not (table := self.table("outages")):
            return []
        outages, places = read_outages(*table, self.dialect)
        return resolved(outages, network, border, places)

    def contingencies(self, network: Network, border: Border) -> Contingencies:
        """By id."""
        if not (table := self.table("contingencies")):
            return NO_CONTINGENCIES
        listed, places = read_contingencies(*table, self.dialect)
        return contingencies.resolved(listed, network, border, places)

    def network_path(self) -> Path:
        """An operator's own export may keep its name, if the folder has no other network."""
        if path := self.find(*_NETWORKS) or (self.path if self.find(_PYPSA_MARK) else None):
            return path
        if path := self.find(*(one.name.lower() for one in self._files(POWSYBL_ENDINGS))):
            return path
        if own := self._files((".xml", ".zip")):
            return own[0] if len(own) == 1 else self.path
        endings = ", ".join(dict.fromkeys(end for one in FORMATS for end in one.endings))
        cause = f"the folder has no network.m or network.json (the endings are {endings})"
        raise InputError.at(str(self.path), f"{cause}, nor PyPSA's files; it needs one")

    def _model(self) -> tuple[Network, Forecast | None]:
        if not (path := self.network_path()).is_dir():
            return read_model(*_read(path), self.dialect)
        endings = (".csv",) if Folder(path).find(_PYPSA_MARK) else (".xml", ".zip")
        paths = Folder(path)._files(endings)
        if path == self.path:
            paths = [one for one in paths if one.stem.lower() not in _TABLES]
        files: dict[str, bytes] = {}
        for data, name in map(_read, paths):
            files |= archive.unpacked(data, name) if data.startswith(archive.MARK) else {name: data}
        return read_files(files, path.resolve().name, self.dialect)

    def _files(self, endings: tuple[str, ...]) -> list[Path]:
        """Without those that other programs leave, such as Excel's ~$load.xlsx."""
        paths = (one for one in sorted(self.path.glob("*")) if one.name[0] not in ".~")
        return [one for one in paths if one.name.lower().endswith(endings) and not one.is_dir()]

    def _check_names(self, faults: Faults) -> Notes:
        """A file that looks meant for a table that is missing is refused. Others get a note."""
        names, notes = [one.name for one in self._files(("",))], Notes()
        read = {f"{stem}.{ending}" for stem in _TABLES for ending in ("csv", "xlsx")} | {
            "ties.json"
        }
        present = {name.lower().partition(".")[0] for name in names if name.lower() in read}
        missing = [stem for stem in _TABLES if stem not in present]
        is_pypsa = bool(self.find(_PYPSA_MARK))
        for name in (one for one in names if one.lower() not in read):
            stem, is_table = name.lower().partition(".")[0], name.lower().endswith(_TABLE_ENDINGS)
            if is_pypsa and (is_pypsa_table(name) or not is_table):
                continue
            alike = [
                one for one in missing if one != "ties" and name.lower().startswith(_root(one))
            ]
            if meant := alike or get_close_matches(stem, missing if is_table else [], 1, 0.75):
                faults.add(name, f"this file is not read; save it as {meant[0]}.csv")
            elif is_table and not is_pypsa:
                notes.add("not read, as no table of a case has such a name", name)
        return notes


def _root(stem: str) -> str:
    return stem.removesuffix("ies").removesuffix("s")


def read_folder(
    folder: Path, register: Path | None = None, dialect: Dialect = PLAIN
) -> tuple[Network, Border, Forecast, Register, list[Outage]]:
    """One operator's. By default the register is the register.json in it, or else beside it."""
    if not folder.is_dir():
        raise InputError.at(str(folder), "there is no such folder")
    faults, files = Faults(), Folder(folder, dialect)
    network, forecast = files.inputs(faults)
    with faults.gathering(str(folder)):
        if ties := files.find(*BORDER_FILES):
            border = read_border(*_read(ties), dialect, network)
        elif network and network.boundaries:
            border = border_of(network)
        else:
            raise InputError.at(str(folder), "the folder has no ties.csv")
        network = network and inside(network, border)
    with faults.gathering(str(folder)):
        entries = read_document(Register, *_read(register or _find_register(folder)))
    faults.raise_any()
    assert network and forecast
    return network, border, forecast, entries, files.outages(network, border)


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
