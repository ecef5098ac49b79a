"""The table of network formats. An upload may have any name, so a file's content decides."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tieline.errors import InputError
from tieline.messages.grid import Forecast, Network
from tieline_agent.names import some
from tieline_agent.readers import archive
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.matpower import matfile
from tieline_agent.readers.matpower.matlab import read_struct
from tieline_agent.readers.matpower.network import to_network
from tieline_agent.readers.pandapower.reader import read_pandapower
from tieline_agent.readers.powsybl import reader as powsybl
from tieline_agent.readers.pypsa import reader as pypsa

Model = tuple[Network, Forecast | None]
"""A network, and the time series that its file holds, if any."""

POWSYBL_ENDINGS = (".raw", ".rawx", ".uct", ".ucte", ".xiidm", ".iidm")
_PANDAPOWER = re.compile(rb'"_class"\s*:\s*"pandapowerNet"')


@dataclass(frozen=True)
class Format:
    """Both functions take a file's content and its name."""

    name: str
    endings: tuple[str, ...]
    """A folder's network is the file that is called `network`, with one of these."""
    recognises: Callable[[bytes, str], bool]
    read: Callable[[bytes, str, Dialect], Model]


def _is_pandapower(data: bytes, name: str) -> bool:
    return is_json(data, name) and bool(_PANDAPOWER.search(data.replace(b"\0", b"")))


FORMATS = (
    Format(
        "PyPSA's CSV files or CGMES, zipped",
        (".zip",),
        recognises=lambda data, _: data.startswith(archive.MARK),
        read=lambda data, name, how: read_files(archive.unpacked(data, name), name, how),
    ),
    Format(
        "PyPSA",
        (".nc",),
        recognises=lambda data, _: data.startswith(pypsa.MARKS),
        read=pypsa.read_netcdf,
    ),
    Format(
        "MATPOWER, saved by MATLAB",
        (".mat",),
        recognises=lambda data, _: data.startswith(matfile.MARK),
        read=lambda data, name, _: (to_network(matfile.read_fields(data, name), name), None),
    ),
    Format(
        "PSS/E, UCTE-DEF or XIIDM",
        (*POWSYBL_ENDINGS, ".xml"),
        recognises=lambda data, name: bool(powsybl.ending_of(data, name)),
        read=lambda data, name, how: (powsybl.read_text(data, name, how), None),
    ),
    Format(
        "pandapower",
        (".json",),
        recognises=_is_pandapower,
        read=lambda data, name, _: (read_pandapower(data, name), None),
    ),
    Format(
        "Tieline",
        (".json",),
        recognises=is_json,
        read=lambda data, name, _: (read_document(Network, data, name), None),
    ),
    Format(
        "MATPOWER",
        (".m",),
        recognises=lambda data, name: True,
        read=lambda data, name, how: (
            to_network(read_struct(data, name, how.encoding), name),
            None,
        ),
    ),
)
"""The first that recognises a file reads it. MATPOWER's text has no mark, so it comes last."""


def read_model(data: bytes, name: str, dialect: Dialect = PLAIN) -> Model:
    """Raises InputError with all the file's faults. No file is ever executed."""
    return next(one for one in FORMATS if one.recognises(data, name)).read(data, name, dialect)


def read_files(files: Mapping[str, bytes], name: str, dialect: Dialect = PLAIN) -> Model:
    """From the files of a folder or an archive, by their names."""
    if any(one.lower() == "buses.csv" for one in files):
        return pypsa.read_csv_files(files, name, dialect)
    xml = {one: data for one, data in files.items() if one.lower().endswith(".xml")}
    if any(map(powsybl.is_cgmes, xml.values())):
        return powsybl.read_cgmes(xml, name), None
    endings = tuple(ending for one in FORMATS for ending in one.endings)
    networks = [one for one in files if one.lower().endswith(endings)]
    if len(networks) == 1 and not files[networks[0]].startswith(archive.MARK):
        return read_model(files[networks[0]], f"{name}, {networks[0]}", dialect)
    if networks:
        raise InputError.at(name, f"it holds more than one network ({some(networks)}); keep one")
    cause = "it has no buses.csv of PyPSA, no XML files of CGMES, and no other network's file"
    raise InputError.at(name, cause)


def read_network(data: bytes, name: str) -> Network:
    network, _ = read_model(data, name)
    return network
