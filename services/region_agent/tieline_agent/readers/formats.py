"""The table of network formats. An upload may have any name, so a file's content decides."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from tieline.messages.grid import Forecast, Network
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.matpower import matfile
from tieline_agent.readers.matpower.matlab import read_struct
from tieline_agent.readers.matpower.network import to_network
from tieline_agent.readers.pandapower.reader import read_pandapower
from tieline_agent.readers.pypsa import reader as pypsa

Model = tuple[Network, Forecast | None]
"""A network, and the time series that its file holds, if any."""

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
        "PyPSA",
        (".nc", ".zip"),
        recognises=lambda data, _: data.startswith(pypsa.MARKS),
        read=pypsa.read_pypsa,
    ),
    Format(
        "MATPOWER, saved by MATLAB",
        (".mat",),
        recognises=lambda data, _: data.startswith(matfile.MARK),
        read=lambda data, name, _: (to_network(matfile.read_fields(data, name), name), None),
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


def read_network(data: bytes, name: str) -> Network:
    network, _ = read_model(data, name)
    return network
