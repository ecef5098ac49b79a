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
from tieline_agent.model.contingencies import ALL
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.fleet import renewable_mw
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.faults import Faults
from tieline_study.api import frames
from tieline_study.api.display import Display
from tieline_study.api.outages import outages_frame, outages_from
from tieline_study.api.storage import storage_frame, with_storage_from
from tieline_study.case.contingencies import in_whole_system, names_of
from tieline_study.case.data import CaseData, read_case_data, read_network_file
from tieline_study.case.split import split
from tieline_study.scheduling.guest import as_guest
from tieline_study.scheduling.security import listed_from


class Case:
    """A whole interconnection with its forecast. Get one from `read_case` or `tieline.examples`.

    Change its tables in place, or assign new ones. They are checked when the case is used.

    load        Time × demand in MW, by bus, or as the total of `area:N` or `region:NAME`
    renewables  Time × unit: the MW available
    ties        A row per tie. An AC tie's `rating_mw` can be changed, and an HVDC tie's
                `min_flow_mw` and `max_flow_mw`; so can any tie's `ramp_mw_per_min`
    outages     A row per outage: element, start, end, and max_mw or NaN for out of service
    storage     A row per storage unit, by its id. Rows can be changed, added and dropped
    inflow      Time × storage unit: the MW that flow into its store
    contingencies  "all", or a list of the branches and ties whose loss must be withstood
    units       A row per unit, with its kind and region. It cannot be changed
    buses       The same for buses, with their names

    All ids are text, those of buses and regions too.
    """

    # With slots, assigning to a misspelt name is an error.
    __slots__ = (
        "_data",
        "_zone",
        "buses",
        "contingencies",
        "inflow",
        "load",
        "outages",
        "renewables",
        "storage",
        "ties",
        "units",
    )

    def __init__(self, data: CaseData, zone: str = "UTC") -> None:
        self._data, self._zone = data, zone
        self.load: pd.DataFrame = frames.load_frame(data, zone)
        self.renewables: pd.DataFrame = frames.renewables_frame(data, zone)
        self.inflow: pd.DataFrame = frames.inflow_frame(data, zone)
        self.storage: pd.DataFrame = storage_frame(data.network)
        self.ties: pd.DataFrame = frames.ties_frame(data)
        self.outages: pd.DataFrame = outages_frame(data, zone)
        self.contingencies: str | list[str] = names_of(data.contingencies)
        if self.contingencies == [ALL]:
            self.contingencies = ALL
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
        faults, data = Faults(), with_storage_from(self._data, self.storage)
        with faults.gathering("case"):
            forecast = frames.forecast_from(
                data, self._zone, self.load, self.renewables, self.inflow
            )
        with faults.gathering("case"):
            outages = outages_from(data, self.outages)
        with faults.gathering("case"):
            data = frames.with_limits_from(data, self.ties, self.units, self.buses)
        with faults.gathering("case"):
            listed = listed_from(self.contingencies, "case.contingencies")
            listed = in_whole_system(listed, data.network)
        faults.raise_any()
        return replace(data, forecast=forecast, outages=outages, contingencies=listed)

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
                "renewable_mwh": float(
                    sum(map(sum, renewable_mw(own.network.units, own.forecast).values()))
                )
                * hours,
            }
            for name, own in parts.regions.items()
        }
        sizes = f"{counted(len(regions), 'region')} and {counted(len(parts.ties), 'tie')}"
        times = frames.times_in_words(data.forecast.horizon, self._shown_zone())
        outages = [counted(len(data.outages), "outage")] if data.outages else []
        if data.network.storage:
            outages.append(counted(len(data.network.storage), "storage unit"))
        if (listed := data.contingencies).any:
            outages.append(f"Contingencies: {ALL if listed.all else len(listed.branches)}")
        lines = [times, *outages, *(f"Note: {note}" for note in data.notes)]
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
    """Read a case folder, a network's file, or a network of pandapower, PyPSA or pypowsybl.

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
    if ("pypowsybl", "Network") in kinds:
        return network.save_to_string("XIIDM").encode(), "the pypowsybl network"
    cause = (
        f"give a path, or a network of pandapower, PyPSA or pypowsybl, not {type(network).__name__}"
    )
    raise InputError.at("case", cause)
