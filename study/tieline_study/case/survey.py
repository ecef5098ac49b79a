"""Read a case, and sum up what was understood of each region."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pydantic import BaseModel

from tieline.errors import InfeasibleError
from tieline.messages.horizon import Horizon
from tieline.messages.objective import CURTAILMENT
from tieline.messages.ties import Tie
from tieline_agent.capability import SecurityRegion
from tieline_agent.diagnosis.explaining import explaining
from tieline_agent.method.plans import PLAN_LIMITS, solved
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.folder import BORDER_FILES, Folder
from tieline_study.case.data import UNTIMED_NOTE, CaseData, read_case_data
from tieline_study.case.split import RegionInputs, split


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
    conflict: str | None = None
    """Why it has no dispatch, whatever its ties carry."""


class Survey(BaseModel):
    horizon: Horizon | None
    """Null for a network alone, which is surveyed at its own loads."""
    timezone: str | None
    regions: list[RegionSurvey]
    ties: list[Tie]
    notes: list[str]
    solved: bool
    """Whether each region was asked for a dispatch."""


def survey(path: Path, dialect: Dialect | None, solve: bool) -> Survey:
    """Raises InputError with all the faults."""
    dialect = dialect or PLAIN
    if Folder(path).find(*BORDER_FILES):
        one = SecurityRegion.from_folder(path, None, dialect)
        case, ties = CaseData(one.network, one.forecast), one.ties
        regions = {one.name: RegionInputs(one.network, one.border, one.forecast)}
    else:
        case = read_case_data(path, dialect)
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
        notes=[note for note in case.notes if note != UNTIMED_NOTE],
        solved=solve and timed,
    )


def _region(name: str, own: RegionInputs, ties: Sequence[Tie], solve: bool) -> RegionSurvey:
    region = Region(own.network, own.border, own.forecast)
    fleet, load_mw = region.fleet, demand_mw(own.network, own.forecast).sum(axis=1)
    ours = [tie for tie in ties if name in (tie.from_region, tie.to_region)]
    return RegionSurvey(
        name=name,
        buses=len(own.network.buses),
        islands=region.grid.islands,
        ties=len(ours),
        units=len(fleet.ids),
        renewables=fleet.renewable.sum(),
        least_load_mw=load_mw.min(),
        most_load_mw=load_mw.max(),
        capacity_mw=fleet.max_mw[0, ~fleet.renewable].sum(),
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
