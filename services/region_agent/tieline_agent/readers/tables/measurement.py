"""Read measured outputs from a table of times, such as a control system's export."""

from tieline.messages.grid import Measurement
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import faults_at
from tieline_agent.readers.tables.series import read_latest


def read_measurement(data: bytes, name: str, dialect: Dialect = PLAIN) -> Measurement:
    """The latest row of a table with `time` and a column for each unit."""
    at, output_mw = read_latest(data, name, dialect, kind="outputs")
    with faults_at(name):
        return Measurement(at=at, output_mw=output_mw)
