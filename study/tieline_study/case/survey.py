"""Read a case, and sum up what was understood of each region."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pydantic import BaseModel

from tieline.errors import InfeasibleError, InputError
from tieline.messages.contingencies import Contingencies
from tieline.messages.horizon import Horizon
from tieline.messages.objective import CURTAILMENT
from tieline.messages.outages import Outage
from tieline.messages.ties import Tie
from tieline.text import counted
from tieline_agent.capability import SecurityRegion
from tieline_agent.diagnosis.explaining import explaining
from tieline_agent.method.plans import PLAN_LIMITS, solved
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.fleet import Fleet
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_agent.names import some
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.folder import BORDER_FILES, Folder
from tieline_study.case.data import UNTIMED_NOTE, CaseData, read_case_data
from tieline_study.case.split import RegionInputs, split
from tieline_study.scheduling.security import SecurityOptions


class RegionSurvey(BaseModel):
    name: str
    buses: int
    islands: int
    ties: int
    units: int
    renewables: int
    least_load_mw: float
    most_load_mw: float
    capacity_mw: float
    """Of the units that are not renewable."""
    most_renewable_mw: float
    storage_units: int
    storage_mwh: float
    conflict: str | None = None
    """Why it has no dispatch, whatever its ties carry."""


class Survey(BaseModel):
    horizon: Horizon | None
    """Null for a network alone, which is surveyed at its own loads."""
    timezone: str | None
    regions: list[RegionSurvey]
    ties: list[Tie]
    outages: list[Outage]
    contingencies: Contingencies
    notes: list[str]
    missing: list[str]
    """What a units table could add."""
    solved: bool
    """Whether each region was asked for a dispatch."""


def survey(
    path: Path, dialect: Dialect | None, solve: bool, security: SecurityOptions | None = None
) -> Survey:
    """Raises InputError with all the faults."""
    dialect = dialect or PLAIN
    if Folder(path).find(*BORDER_FILES):
        one = SecurityRegion.from_folder(path, None, dialect)
        if security and (security.listed or security.emergency_percent):
            raise InputError.at(str(path), "the options for contingencies are for a whole case")
        case, ties = CaseData(one.network, one.forecast, contingencies=one.contingencies), one.ties
        regions = {one.name: RegionInputs(one.network, one.border, one.forecast, one.outages)}
    else:
        case = (security or SecurityOptions()).applied(read_case_data(path, dialect))
        regions, ties = (parts := split(case)).regions, parts.ties
    faults, found = Faults(), []
    timed = case.is_timed
    for name, own in regions.items():
        with faults.gathering(f"region {name}"):
            found.append(_region(name, own, ties, solve and timed))
    faults.raise_any()
    return Survey(
        horizon=case.forecast.horizon if timed else None,
        timezone=dialect.timezone,
        regions=found,
        ties=ties,
        outages=list(dict.fromkeys(one for own in regions.values() for one in own.outages)),
        contingencies=case.contingencies,
        notes=[note for note in case.notes if note != UNTIMED_NOTE],
        missing=_missing(case),
        solved=solve and timed,
    )


def _missing(case: CaseData) -> list[str]:
    units = case.network.units
    firm = [one for one in units if one.id not in case.renewable_mw and one.min_mw < one.max_mw]
    lacking = {
        "ramp limits": [one.name or one.id for one in firm if one.ramp_up_mw_per_min is None],
        "costs, for the cost objective,": [one.name or one.id for one in firm if not one.cost],
    }
    found = [
        f"units.csv can give the {what} of {counted(len(ids), 'unit')}: {some(ids, 3)}"
        for what, ids in lacking.items()
        if ids
    ]
    if units and not case.renewable_mw:
        found.append("no unit is renewable; name those that are in renewables.csv or units.csv")
    return found


def _region(name: str, own: RegionInputs, ties: Sequence[Tie], solve: bool) -> RegionSurvey:
    region = Region(own.network, own.border, own.forecast, own.outages)
    fleet = Fleet(own.network.units, region.forecast, region.outages)
    load_mw = demand_mw(own.network, own.forecast).sum(axis=1)
    ours = [tie for tie in ties if name in (tie.from_region, tie.to_region)]
    return RegionSurvey(
        name=name,
        buses=len(own.network.buses),
        islands=region.grid.islands,
        ties=len(ours),
        units=len(own.network.units),
        storage_units=len(own.network.storage),
        storage_mwh=sum(one.energy_mwh for one in own.network.storage),
        renewables=fleet.renewable.sum(),
        least_load_mw=load_mw.min(),
        most_load_mw=load_mw.max(),
        capacity_mw=fleet.max_mw[:, ~fleet.renewable].sum(axis=1).max(),
        most_renewable_mw=fleet.max_mw[:, fleet.renewable].sum(axis=1).max(),
        conflict=_conflict(region, name, ours) if solve else None,
    )


def _conflict(region: Region, name: str, ties: Sequence[Tie]) -> str | None:
    build = partial(System.attached, region, name, ties, CURTAILMENT)
    try:
        with explaining(region, build):
            solved(HorizonProblem(build(), PLAN_LIMITS))
    except InfeasibleError as error:
        return str(error)
    return None
