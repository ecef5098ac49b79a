"""Redispatch: minimise Σ z(t) over the whole horizon, with the true ramps and the border fixed.

Equations (60)-(61) of the paper. With no ties, the same problem is the central solve.
"""

import numpy as np

from tieline import hvdc
from tieline.arrays import Floats, rounded
from tieline.errors import InfeasibleError, MismatchError, SolverError
from tieline.messages.dispatch import Dispatch
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.schedule import Schedule
from tieline.tolerances import (
    IMPORT_DECIMALS,
    REDISPATCH_ANGLE_MW,
    REDISPATCH_IMPORT_MW,
)
from tieline_agent.method.cheapest import cheapest, power_lines
from tieline_agent.method.plans import likely_to_bind
from tieline_agent.method.workings import Workings
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.forms import Kinds
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

REDISPATCH_LIMITS: Kinds = (*WITHIN_A_PERIOD, Ramp)
CENTRAL_LIMITS: Kinds = (*WITHIN_A_PERIOD, Ramp)


def redispatch(region: Region, workings: Workings, schedule: Schedule) -> Dispatch:
    """The best dispatch that follows the schedule. Nothing in the schedule is taken on trust."""
    if schedule.horizon != region.horizon or schedule.ties != [tie.id for tie in workings.ties]:
        raise MismatchError("the schedule's horizon or ties are not those of the publication")
    system = workings.system(region)
    problem = HorizonProblem(system, REDISPATCH_LIMITS)
    border, wanted = system.border, system.border_terms(schedule.border)
    room = _room_mw(system)
    beyond = (wanted > system.high[:, border] + room) | (wanted < system.low[:, border] - room)
    if beyond.any():
        period, tie = np.argwhere(beyond)[0]
        raise InfeasibleError(
            f"the schedule is beyond the limit of tie {system.ties[tie].id} "
            f"at {region.horizon.times[period]:%Y-%m-%d %H:%M} UTC"
        )
    try:
        states = cheapest(region, problem, follow(problem, wanted))
    except InfeasibleError:
        cause = "no dispatch within the region's limits follows the schedule"
        raise InfeasibleError(cause) from None
    return _dispatch(
        region, system, states, workings.isolated_curtailment_mwh, workings.isolated_cost
    )


def stand_alone(region: Region, objective: Objective = CURTAILMENT) -> Dispatch:
    """The best dispatch with every tie open. For a whole system, that is the central optimum."""
    system = System(region, objective=objective)
    try:
        problem = HorizonProblem(system, CENTRAL_LIMITS, likely_to_bind(system))
        states = cheapest(region, problem, problem.solve())
    except InfeasibleError:
        raise InfeasibleError("no dispatch meets the demand within the limits") from None
    return _dispatch(region, system, states, system.curtailment_mwh(states), system.cost(states))


def follow(problem: HorizonProblem, wanted: Floats) -> Floats:
    """The best states with this border: exactly if possible, and otherwise within the tolerance."""
    columns, room = problem.state[:, problem.system.border], _room_mw(problem.system)
    try:
        problem.lp.set_bounds(columns, wanted, wanted)
        return problem.solve()
    except (InfeasibleError, SolverError):
        problem.lp.set_bounds(columns, wanted - room, wanted + room)
        return problem.solve()


def _room_mw(system: System) -> Floats:
    return np.repeat([REDISPATCH_IMPORT_MW, REDISPATCH_ANGLE_MW], len(system.ties))


def _dispatch(
    region: Region,
    system: System,
    states: Floats,
    isolated_mwh: float | None,
    isolated_cost: float | None,
) -> Dispatch:
    fleet, grid = system.fleet, system.grid
    output = np.clip(states[:, system.outputs], fleet.min_mw, fleet.max_mw)
    flows = system.limit(BranchRating).branch_flows_mw(states, np.arange(len(states)))
    rated = np.isfinite(grid.rating_mw) & (grid.rating_mw > 0)
    units, branches = np.array(fleet.ids, dtype=object), np.array(grid.branch_ids, dtype=object)
    hours = system.horizon.period_hours
    cost = system.cost(states)
    if cost is None and not fleet.unpriced:
        cost = float(fleet.curves.cost(output).sum()) * hours
    energy, warnings = hvdc.energy_of(power_lines(region, system, states), hours)
    return Dispatch(
        horizon=system.horizon,
        curtailment_mwh=system.curtailment_mwh(states),
        isolated_curtailment_mwh=isolated_mwh,
        cost=cost,
        isolated_cost=isolated_cost,
        cost_error=None if cost is None else fleet.curves.error * hours * len(states),
        output_mw=_series(fleet.ids, output),
        curtailment_mw=_series(
            list(units[fleet.renewable]), (fleet.max_mw - output)[:, fleet.renewable]
        ),
        import_mw=_series([tie.id for tie in system.ties], states[:, system.imports]),
        flow_mw=_series(grid.branch_ids, flows) | _series(system.link_ids, states[:, system.links]),
        loading=_series(list(branches[rated]), abs(flows[:, rated]) / grid.rating_mw[rated], 4),
        hvdc=energy,
        warnings=warnings,
    )


def _series(
    ids: list[str], values: Floats, decimals: int = IMPORT_DECIMALS
) -> dict[str, list[float]]:
    return dict(zip(ids, rounded(values, decimals).T.tolist(), strict=True))
