"""A whole system with its forecast, as a case folder holds it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline.messages.grid import Forecast, Network
from tieline.messages.outages import Outage
from tieline.text import counted
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import ANY_HOUR
from tieline_agent.model.doubts import doubts
from tieline_agent.model.fleet import renewable_mw, with_all_renewables
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.folder import Folder
from tieline_agent.readers.formats import read_model
from tieline_study.case.contingencies import NO_BORDER
from tieline_study.case.files import read_file
from tieline_study.case.groups import Groups, read_groups
from tieline_study.case.outages import in_whole_system, read_case_outages
from tieline_study.case.ties import read_tie_ramps

UNTIMED_NOTE = "the network has no time series, so it stands for one hour at its own loads"


@dataclass(frozen=True)
class CaseData:
    """A bus's region is the one that it names, or else its area. Columns go by id."""

    network: Network
    forecast: Forecast
    groups: Groups = field(default_factory=dict)
    outages: Sequence[Outage] = ()
    """By id. A tie's is that of a branch, as it is one in the whole system."""
    tie_ramps: Mapping[str, float] = field(default_factory=dict)
    """By tie, in MW per minute."""
    contingencies: Contingencies = NO_CONTINGENCIES
    """By id. The network has every emergency rating that counts."""

    def __post_init__(self) -> None:
        if any(unit.renewable for unit in self.network.units):
            forecast = with_all_renewables(self.network.units, self.forecast)
            object.__setattr__(self, "forecast", forecast)
        if any(one.kind in (None, "tie") for one in self.outages):
            object.__setattr__(self, "outages", tuple(in_whole_system(self.outages, self.network)))

    @cached_property
    def renewable_mw(self) -> dict[str, list[float]]:
        """The forecast's series, less those that only cap a firm unit."""
        return renewable_mw(self.network.units, self.forecast)

    @property
    def _as_given(self) -> Forecast:
        """Without the series that stand for a unit's whole capacity."""
        whole = renewable_mw(self.network.units, Forecast(horizon=self.forecast.horizon))
        given = {id: mw for id, mw in self.forecast.available_mw.items() if mw != whole.get(id)}
        return self.forecast.model_copy(update={"available_mw": given})

    @property
    def notes(self) -> list[str]:
        """What the network's reader left out or assumed, and what in it is not physical."""
        untimed = [] if self.is_timed else [UNTIMED_NOTE]
        return [
            *doubts(self.network, self._as_given),
            *untimed,
            *self._idle_outages(),
            *self._without_emergency_ratings(),
        ]

    def _without_emergency_ratings(self) -> list[str]:
        rated = [one for one in self.network.branches if one.rating_mw is not None]
        tight = [one for one in rated if one.limit_after_loss_mw() == one.rating_mw]
        if not (self.contingencies.any and tight):
            return []
        return [
            f"after a loss, {len(tight):,} of the {len(rated):,} rated branches keep to their "
            "normal rating, as they have no higher emergency rating"
        ]

    def _idle_outages(self) -> list[str]:
        """A wrong date or zone would otherwise pass in silence."""
        horizon = self.forecast.horizon
        idle = [one for one in self.outages if not one.overlaps(horizon)]
        if not idle:
            return []
        first = f"the first is that of {idle[0].element}, from {idle[0]}"
        return [f"the horizon does not reach {counted(len(idle), 'outage')}; {first}"]

    @property
    def is_timed(self) -> bool:
        return self._as_given != Forecast(horizon=ANY_HOUR)


def read_network_file(data: bytes, name: str, dialect: Dialect = PLAIN) -> CaseData:
    """A network alone, with the time series that its file holds."""
    network, forecast = read_model(data, name, dialect)
    return CaseData(network, by_id(network, forecast or Forecast(horizon=ANY_HOUR)))


def read_case_data(path: Path, dialect: Dialect | None = None) -> CaseData:
    """A case folder, or a network's file. Raises InputError with the faults of all files."""
    if path.is_file():
        return read_network_file(*read_file(path), dialect or PLAIN)
    if not path.is_dir():
        cause = "there is no such folder or file; a case is a folder with network.m and load.csv"
        raise InputError.at(str(path), cause)
    faults, files = Faults(), Folder(path, dialect or PLAIN)
    network, forecast = files.inputs(faults)
    groups: Groups = {}
    with faults.gathering("groups.csv"):
        if network and (table := files.table("groups")):
            groups = read_groups(*table, network, files.dialect)
    outages, tie_ramps = list[Outage](), dict[str, float]()
    with faults.gathering("outages.csv"):
        outages = read_case_outages(files, network) if network else []
    with faults.gathering("tie_ramps.csv"):
        if network and (table := files.table("tie_ramps")):
            tie_ramps = read_tie_ramps(*table, network, files.dialect)
    with faults.gathering("contingencies.csv"):
        listed = files.contingencies(network, NO_BORDER) if network else NO_CONTINGENCIES
    faults.raise_any()
    assert network and forecast
    return CaseData(network, forecast, groups, tuple(outages), tie_ramps, listed)
