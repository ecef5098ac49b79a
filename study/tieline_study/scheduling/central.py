"""The two yardsticks of a schedule: one operator who sees everything, and no ties at all."""

from functools import partial

from tieline.errors import InfeasibleError
from tieline.messages.dispatch import Dispatch
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.objective import CURTAILMENT, Objective
from tieline_agent.diagnosis.explaining import explaining
from tieline_agent.method.redispatch import stand_alone
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_study.case.data import Case
from tieline_study.case.split import split


def solve_central(case: Case, objective: Objective = CURTAILMENT) -> Dispatch:
    """The joint optimum: the whole system as one region. Raises InfeasibleError if it has none."""
    region = _unconnected(case.network, case.forecast)
    with explaining(region, partial(System, region)):
        return stand_alone(region, objective)


def isolated(case: Case, objective: Objective = CURTAILMENT) -> list[Dispatch] | None:
    """Each region's best dispatch with every tie open; None if one of them cannot stand alone."""
    regions = split(case).regions.values()
    try:
        return [stand_alone(_unconnected(own.network, own.forecast), objective) for own in regions]
    except InfeasibleError:
        return None


def _unconnected(network: Network, forecast: Forecast) -> Region:
    return Region(network, Border(ties=[]), forecast)
