"""Redispatch: minimise Σ z(t) over the whole horizon, with the true ramps and the border fixed.

Equations (60)-(61) of the paper. With no ties, the same problem is the central solve.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from tieline import hvdc
from tieline.arrays import Floats, rounded
from tieline.errors import InfeasibleError, MismatchError
from tieline.messages.dispatch import Dispatch
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.schedule import BorderState, Schedule
from tieline.messages.shifts import Loadings
from tieline.tolerances import BINDING_MW, IMPORT_DECIMALS
from tieline_agent.method.cheapest import cheapest, power_lines
from tieline_agent.method.plans import beyond_ties, follow, likely_to_bind
from tieline_agent.method.withstanding import withstanding
from tieline_agent.method.workings import Workings
from tieline_agent.model.carryover import gap_warning
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.forms import Kinds
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.tie_ramp import TieRamp
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.security.secured import Secured, loadings_alone, secured_alone
from tieline_agent.model.system import System

REDISPATCH_LIMITS: Kinds = (*WITHIN_A_PERIOD, Ramp, TieRamp, StoredEnergy)
CENTRAL_LIMITS: Kinds = (*WITHIN_A_PERIOD, Ramp, TieRamp, StoredEnergy)


def redispatch(region: Region, workings: Workings, schedule: Schedule) -> Dispatch:
    """The best dispatch that follows the schedule. Nothing in the schedule is taken on trust."""
    if schedule.horizon != region.scheduled or schedule.ties != [tie.id for tie in workings.ties]:
        raise MismatchError("the schedule's horizon or ties are not those of the publication")
    secured = workings.secured(region) if workings.precautions else None
    if secured and schedule.loadings:
        system = secured.for_schedule(schedule.loadings)
    else:
        system = workings.system_at(region, schedule.loadings)
    border = schedule.border.then(schedule.border_ahead).part(slice(system.periods))
    states = following(system, border, partial(cheapest, region))
    alone = workings.isolated_curtailment_mwh, workings.isolated_cost
    dispatch = _dispatch(region, system, states, *alone)
    return _checked(dispatch, secured, schedule.loadings, states)


def _checked(
    dispatch: Dispatch, secured: Secured | None, loadings: Loadings | None, states: Floats
) -> Dispatch:
    if not (secured and loadings):
        return dispatch
    report = withstanding(secured, loadings, states[: dispatch.horizon.periods])
    return dispatch.model_copy(update={"contingencies": report})


def following(
    system: System,
    border: BorderState,
    improve: Callable[[HorizonProblem, Floats], Floats] = lambda _, states: states,
) -> Floats:
    """The best states with this border. Raises InfeasibleError if there are none."""
    problem, wanted = HorizonProblem(system, REDISPATCH_LIMITS), system.border_terms(border)
    if (beyond := beyond_ties(system, wanted)).any():
        period, tie = np.argwhere(beyond)[0]
        raise InfeasibleError(
            f"the schedule is beyond the limit of tie {system.ties[tie].id} "
            f"at {system.horizon.times[period]:%Y-%m-%d %H:%M} UTC"
        )
    try:
        return improve(problem, follow(problem, wanted))
    except InfeasibleError:
        cause = "no dispatch within the region's limits follows the schedule"
        raise InfeasibleError(cause) from None


def fits_the_start(region: Region, dispatch: Dispatch) -> bool:
    """Whether it can be carried out from the region's present start."""
    try:
        system = System(region)
    except InfeasibleError:
        return False
    storage, units = system.storage, region.network.units
    first_mw = np.array([dispatch.output_mw[unit.id][0] for unit in units])
    low, high = system.low[0, : len(units)], system.high[0, : len(units)]
    stored_mw = np.reshape([dispatch.output_mw[one] for one in storage.ids], (-1, system.periods)).T
    stored_mwh = storage.carried_out(stored_mw)[1]
    beyond = (
        low - first_mw,
        first_mw - high,
        storage.least_mwh - stored_mwh,
        stored_mwh - storage.most_mwh,
    )
    return all((one <= BINDING_MW).all() for one in beyond)


def stand_alone(
    region: Region, objective: Objective = CURTAILMENT, tie_ramps: Mapping[str, float] | None = None
) -> Dispatch:
    """The best dispatch with every tie open. For a whole system, that is the central optimum."""
    system, secured = unconnected(region, objective, tie_ramps)
    try:
        problem = HorizonProblem(system, CENTRAL_LIMITS, likely_to_bind(system))
        states = cheapest(region, problem, problem.solve())
    except InfeasibleError:
        raise InfeasibleError("no dispatch meets the demand within the limits") from None
    dispatch = _dispatch(
        region, system, states, system.curtailment_mwh(states), system.cost(states)
    )
    return _checked(dispatch, secured, loadings_alone(system.periods), states)


def unconnected(
    region: Region, objective: Objective = CURTAILMENT, tie_ramps: Mapping[str, float] | None = None
) -> tuple[System, Secured | None]:
    """The region without ties. It withstands its contingencies, if it lists any."""
    system = System(region, objective=objective, tie_ramps=tie_ramps)
    if not region.contingencies.any:
        return system, None
    return (secured := secured_alone(region, system)).for_vertices([]), secured


def _dispatch(
    region: Region,
    system: System,
    states: Floats,
    isolated_mwh: float | None,
    isolated_cost: float | None,
) -> Dispatch:
    """Without the periods that were only looked ahead to."""
    horizon, grid, hours = region.scheduled, system.grid, region.horizon.period_hours
    storage, states = system.storage, system.storage.netted(states)
    curtailment_mwh, cost = system.curtailment_mwh(states), system.cost(states)
    states, fleet = states[: horizon.periods], system.fleet.window(slice(horizon.periods))
    output = np.clip(states[:, system.outputs], fleet.min_mw, fleet.max_mw)
    flows = system.limit(BranchRating).branch_flows_mw(states, np.arange(len(states)))
    rated = np.isfinite(grid.rating_mw) & (grid.rating_mw > 0)
    limit_mw = region.branch_limit_mw[: horizon.periods, rated]
    rating_mw = np.minimum(grid.rating_mw[rated], np.where(limit_mw > 0, limit_mw, np.inf))
    units, branches = np.array(fleet.ids, dtype=object), np.array(grid.branch_ids, dtype=object)
    if cost is None and not fleet.unpriced:
        cost = float(fleet.cost(output).sum()) * hours
    energy, warnings = hvdc.energy_of(power_lines(region, system, states), hours)
    real, stored_mw = storage.columns.start, rounded(storage.output_mw(output), IMPORT_DECIMALS)
    start_mwh, stored_mwh, spilled_mw = storage.carried_out(stored_mw)
    held_mwh = stored_mwh.clip(0, [one.energy_mwh for one in storage.stores])
    stored_mwh = np.where(abs(held_mwh - stored_mwh) < BINDING_MW, held_mwh, stored_mwh)
    closes = np.isnan(storage.start_mwh) & ~storage.joined
    final_mwh = np.maximum(storage.least_mwh[storage.last], start_mwh * closes)
    gaps = [gap_warning(one, region.around.energies) for one in storage.stores]
    return Dispatch(
        horizon=horizon,
        curtailment_mwh=curtailment_mwh,
        isolated_curtailment_mwh=isolated_mwh,
        cost=cost,
        isolated_cost=isolated_cost,
        cost_error=None if cost is None else fleet.curves.error * hours * len(states),
        output_mw=_series(fleet.ids[:real], output[:, :real]) | _series(storage.ids, stored_mw),
        stored_mwh=_series(storage.ids, stored_mwh),
        initial_mwh=dict(zip(storage.ids, start_mwh.tolist(), strict=True)),
        final_mwh=dict(zip(storage.ids, final_mwh.tolist(), strict=True)),
        spilled_mw=_series([storage.ids[unit] for unit in storage.fed], spilled_mw[:, storage.fed]),
        curtailment_mw=_series(
            list(units[fleet.renewable]), (fleet.max_mw - output)[:, fleet.renewable]
        ),
        import_mw=_series([tie.id for tie in system.ties], states[:, system.imports]),
        flow_mw=_series(grid.branch_ids, flows) | _series(system.link_ids, states[:, system.links]),
        loading=_series(list(branches[rated]), abs(flows[:, rated]) / rating_mw, 4),
        hvdc=energy,
        warnings=[*warnings, *filter(None, gaps)],
        outages=[one for one in region.outages if one.overlaps(horizon)],
    )


def _series(
    ids: list[str], values: Floats, decimals: int = IMPORT_DECIMALS
) -> dict[str, list[float]]:
    return dict(zip(ids, rounded(values, decimals).T.tolist(), strict=True))
