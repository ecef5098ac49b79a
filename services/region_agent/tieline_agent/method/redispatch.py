"""Redispatch: minimise Σ z(t) over the whole horizon, with the true ramps and the border fixed.

Equations (60)-(61) of the paper. With no ties, the same problem is the central solve.
"""

import numpy as np
from scipy import sparse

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
    TIE_BREAK_MW,
)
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
    problem = HorizonProblem(system, REDISPATCH_LIMITS, workings.watched_flags(system))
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
        states = _cheapest(problem, follow(problem, wanted))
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
        states = _cheapest(problem, problem.solve())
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


def _cheapest(problem: HorizonProblem, states: Floats) -> Floats:
    """Of the dispatches that curtail no more than this one, the cheapest, where costs are given."""
    system, fleet = problem.system, problem.system.fleet
    if system.objective.kind == "cost" or fleet.unpriced or not fleet.curves.price.any():
        return states
    green = problem.state[:, system.outputs][:, fleet.renewable].ravel()
    used_mw = states[:, system.outputs][:, fleet.renewable].sum()
    total = sparse.csr_array((np.ones(len(green)), green, [0, len(green)]), (1, problem.state.size))
    problem.lp.add_rows(total, used_mw - TIE_BREAK_MW, np.inf)
    lossy = system.links.start + np.flatnonzero(system.loss_share)  # No saving may come of losses.
    problem.lp.set_bounds(problem.state[:, lossy], states[:, lossy], states[:, lossy])
    problem.set_curves(fleet.curves)
    try:
        return problem.solve()
    except (InfeasibleError, SolverError):
        return states  # Only rounding can fail here, and the first dispatch is as secure.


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
    energy, warnings = hvdc.account(_lines(region, system, states, flows), hours)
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


def _lines(region: Region, system: System, states: Floats, flows_mw: Floats) -> list[hvdc.Line]:
    """All ways that power can take round a link. All that lies beyond the ties is one place."""
    if not region.links:
        return []
    branches = zip(region.network.branches, flows_mw.T, strict=True)
    links = zip(region.links, states[:, system.links].T, strict=True)
    ties = zip(system.ties, states[:, system.imports].T, strict=True)
    return [
        *(hvdc.Line(one.id, one.from_bus, one.to_bus, mw) for one, mw in branches),
        *(
            hvdc.Line(one.id, one.from_bus, one.to_bus, mw, one.loss_mw, one.loss_share)
            for one, mw in links
        ),
        *(hvdc.Line(one.id, "outside", region.tie_ends[one.id].bus, mw) for one, mw in ties),
    ]


def _series(
    ids: list[str], values: Floats, decimals: int = IMPORT_DECIMALS
) -> dict[str, list[float]]:
    return dict(zip(ids, rounded(values, decimals).T.tolist(), strict=True))
