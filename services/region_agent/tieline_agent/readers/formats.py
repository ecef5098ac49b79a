"""Read a network in whichever format it comes. An upload may have any name, so content decides."""

import re

from tieline.messages.grid import Forecast, Network
from tieline_agent.readers.matpower import matfile
from tieline_agent.readers.pandapower import reader as pandapower
from tieline_agent.readers.pypsa import reader as pypsa
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.matpower.matlab import read_struct
from tieline_agent.readers.matpower.network import to_network

_PANDAPOWER = re.compile(rb'"_class"\s*:\s*"pandapowerNet"')


def read_network(data: bytes, name: str) -> Network:
    """A case of MATPOWER, pandapower or PyPSA, or a Network as JSON. No file is ever executed."""
    return read_model(data, name)[0]


def read_model(data: bytes, name: str, dialect: Dialect = PLAIN) -> tuple[Network, Forecast | None]:
    """The network, and the time series that a PyPSA file holds."""
    if data.startswith(pypsa.MARKS):
        return pypsa.read_pypsa(data, name, dialect)
    if data.startswith(matfile.MARK):
        return to_network(matfile.read_fields(data, name), name), None
    if not is_json(data, name):
        return to_network(read_struct(data, name, dialect.encoding), name), None
    if _PANDAPOWER.search(data.replace(b"\0", b"")):
        return pandapower.read_pandapower(data, name), None
    return read_document(Network, data, name), None
