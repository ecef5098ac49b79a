"""`tieline.Case` and `tieline.read_case`."""

import tempfile
from copy import deepcopy
from dataclasses import replace
from datetime import tzinfo
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from tieline.errors import InputError
from tieline.text import counted
from tieline_agent.model.demand import demand_mw
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.faults import Faults
from tieline_study.api import frames
from tieline_study.api.display import Display
from tieline_study.case.data import CaseData, read_case_data, read_network_file
from tieline_study.case.split import split
from tieline_study.scheduling.guest import as_guest


class Case:
    """A whole interconnection with its forecast. Get one from `read_case` or `tieline.examples`.

    Change its tables in place, or assign new ones. They are checked when the case is used.

    load        Time × demand in MW, by bus, or as the total of `area:N` or `region:NAME`
    renewables  Time × unit: the MW available
    ties        A row per tie. An AC tie's `rating_mw` can be changed, and an HVDC tie's
                `min_flow_mw` and `max_flow_mw`
    units       A row per unit, with its kind and region. It cannot be changed
    buses       The same for buses, with their names

    All ids are text, those of buses and regions too.
    """

    # With slots, assigning to a misspelt name is an error.
    __slots__ = ("_data", "_zone", "buses", "load", "renewables", "ties", "units")

    def __init__(self, data: CaseData, zone: str = "UTC") -> None:
        self._data, self._zone = data, zone
        self.load: pd.DataFrame = frames.load_frame(data, zone)
        self.renewables: pd.DataFrame = frames.renewables_frame(data, zone)
        self.ties: pd.DataFrame = frames.ties_frame(data.network)
        self.units: pd.DataFrame = frames.units_frame(data.network)
        self.buses: pd.DataFrame = frames.buses_frame(data.network)

    @property
    def notes(self) -> list[str]:
        """What the reader left out or assumed."""
        return self._checked().notes

    def copy(self) -> "Case":
        """A case whose tables can be changed without changing these."""
        shared: dict[int, Any] = {id(self._data): self._data}  # It is immutable, and may be large.
        return deepcopy(self, shared)

    def _checked(self) -> CaseData:
        """The case as its tables now stand. Raises InputError with all their faults."""
        faults, data = Faults(), self._data
        with faults.gathering("case"):
            forecast = frames.forecast_from(data, self._zone, self.load, self.renewables)
        with faults.gathering("case"):
            network = frames.network_from(data.network, self.ties, self.units, self.buses)
        faults.raise_any()
        return replace(data, network=network, forecast=forecast)

    def _shown_zone(self) -> frames.Zone:
        """The case's own, unless the user has given a table another."""
        zones = (getattr(table.index, "tz", None) for table in (self.load, self.renewables))
        return next((zone for zone in zones if zone and str(zone) != self._zone), self._zone)

    def _display(self) -> Display:
        try:
            data = self._checked()
        except InputError as error:
            return Display("Case, with faults", str(error).splitlines())
        parts, hours = split(data), data.forecast.horizon.period_hours
        regions = {
            name: {
                "buses": len(own.network.buses),
                "units": len(own.network.units),
                "ties": len(own.border.ties),
                "load_mwh": demand_mw(own.network, own.forecast).sum() * hours,
                "renewable_mwh": float(sum(map(sum, own.forecast.available_mw.values()))) * hours,
            }
            for name, own in parts.regions.items()
        }
        sizes = f"{counted(len(regions), 'region')} and {counted(len(parts.ties), 'tie')}"
        times = frames.times_in_words(data.forecast.horizon, self._shown_zone())
        lines = [times, *(f"Note: {note}" for note in data.notes)]
        table = pd.DataFrame.from_dict(regions, orient="index").rename_axis("region")
        return Display(f"Case of {sizes}", lines, table)

    def __repr__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()


def read_case(
    source: str | PathLike[str] | Any,
    *,
    timezone: str | tzinfo | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Case:
    """Read a case folder, a network's file in any format, a pandapower net or a PyPSA network.

    The options settle what tables leave open, as those of the command do. `timezone` is also the
    zone in which the case and its results show their times; by default that is UTC.

    Raises InputError with all the faults found.
    """
    dialect = Dialect(None if timezone is None else str(timezone), date_order, encoding, decimal)
    zone = str(dialect.zone or "UTC")  # By name, so that pandas uses its own kind of zone.
    if isinstance(source, str | PathLike):
        return Case(read_case_data(Path(source).expanduser(), dialect), zone)
    return Case(read_network_file(*_as_file(source), dialect), zone)


def _as_file(network: Any) -> tuple[bytes, str]:
    """The file that its own library would write, so that both are read in the same way."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(network).__mro__}
    if ("pandapower", "pandapowerNet") in kinds:
        import pandapower

        return pandapower.to_json(network).encode(), "the pandapower net"
    if ("pypsa", "Network") in kinds:
        with as_guest(), tempfile.TemporaryDirectory(prefix="tieline-") as folder:
            network.export_to_netcdf(path := Path(folder) / "network.nc")
            return path.read_bytes(), "the PyPSA network"
    cause = f"give a path, a pandapower net or a PyPSA network, not {type(network).__name__}"
    raise InputError.at("case", cause)
