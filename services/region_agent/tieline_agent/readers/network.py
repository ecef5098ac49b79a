"""Read a network in whichever format it comes."""

from tieline.messages.grid import Network
from tieline_agent.readers.document import is_json, read_document
from tieline_agent.readers.matlab import read_struct
from tieline_agent.readers.matpower import to_network


def read_network(data: bytes, name: str) -> Network:
    """A MATPOWER version 2 case, which is never executed, or a Network as JSON."""
    if is_json(data, name):
        return read_document(Network, data, name)
    return to_network(read_struct(data, name), name)
