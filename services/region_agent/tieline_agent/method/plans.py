"""Plans: dispatches of the whole horizon, within the true ramps, to build envelopes around."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.errors import InfeasibleError, SolverError
from tieline.messages.schedule import BorderState
from tieline.tolerances import REDISPATCH_ANGLE_MW, REDISPATCH_IMPORT_MW
from tieline_agent.model.batch import Batches
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.forms import Kinds
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.tie_ramp import TieRamp
from tieline_agent.model.problem import DispatchProblem, HorizonProblem, PeriodProblem
from tieline_agent.model.system import System

PLAN_LIMITS: Kinds = (*WITHIN_A_PERIOD, Ramp, TieRamp, StoredEnergy)


@dataclass(frozen=True)
class Plan:
    states: Floats
    """Period × state."""
    binding: Flags
    """Period × branch."""

    @classmethod
    def of(cls, system: System, states: Floats) -> "Plan":
        return cls(states, system.overloads(states).binding)


def plans_at(system: System, directions: Floats, caution: Floats | float = 0.0) -> list[Plan]:
    """A good dispatch at each of these prices, given as plan × period × price.

    A plan need not be optimal, so the periods are solved in turn, which is several times quicker.
    Only if that runs into a dead end, or there is storage, is the horizon solved whole.
    """
    if len(system.storage):
        return _plans_with_storage(system, directions)
    batches = Batches(system, WITHIN_A_PERIOD, system.nothing_watched()[0])
    ramp, count = system.limit(Ramp), len(directions)
    states, going = np.zeros((count, *system.low.shape)), np.ones(count, dtype=bool)
    cautions = np.broadcast_to(caution, count)
    for period in range(system.periods):
        low, high = (np.tile(bound[period], (count, 1)) for bound in (system.low, system.high))
        if period:
            ramp.step_from(period, states[:, period - 1], low, high)
        (states[:, period], going, _), _ = batches[period].solve_cautiously(
            np.full(count, period), low, high, directions[:, period], None, going, cautions
        )
    for stuck in np.flatnonzero(~going):
        states[stuck] = best_at(system, directions[stuck], batches.binding)
    return [Plan.of(system, one) for one in states]


def _plans_with_storage(system: System, directions: Floats) -> list[Plan]:
    problem, plans = HorizonProblem(system, PLAN_LIMITS), []
    for prices in directions:
        problem.set_prices(prices[:, : 2 * len(system.ties)])
        plans.append(Plan.of(system, solved(problem)))
    return plans


def likely_to_bind(system: System) -> Flags:
    """Period × branch: those near a limit when each period is solved alone, which is quick."""
    states = np.zeros(system.low.shape)
    for first, alike in system.topologies.groups():
        problem = PeriodProblem(system, WITHIN_A_PERIOD, period=first)
        for period in alike:
            problem.move_to(period, system.low[period], system.high[period])
            states[period] = problem.solve()[0]
    return system.limit(BranchRating).near_limit(states, np.arange(system.periods))


def best_at(system: System, prices: Floats, watched: Flags) -> Floats:
    """The dispatch that minimises z plus the border's cost at these prices, over the horizon.

    After the border's prices may come those of the carried flows.
    """
    problem = HorizonProblem(system, PLAN_LIMITS, watched)
    on_border, on_flows = np.split(prices, [2 * len(system.ties)], axis=1)
    problem.set_prices(on_border)
    problem.add_flow_prices(on_flows)
    return solved(problem)


def solved(problem: DispatchProblem) -> Floats:
    """The solution of a problem that leaves the ties free."""
    try:
        return problem.solve()
    except InfeasibleError:
        cause = "no dispatch meets the demand within the limits, whatever the ties carry"
        raise InfeasibleError(cause) from None


def nearest(system: System, wanted: Floats, pull: float, flow_prices: Floats) -> Floats:
    """The dispatch that minimises z plus `pull` for each MW by which it misses a border."""
    problem = HorizonProblem(system, PLAN_LIMITS)
    over, under = problem.lp.add_columns(np.full((2, *wanted.shape), pull), 0, np.inf)
    border = problem.state[:, system.border]
    problem.lp.add_sums([(1, border), (-1, over), (1, under)], wanted, wanted)
    problem.add_flow_prices(flow_prices)
    return problem.solve()


def plan_alone(system: System, watched: Flags | None = None) -> Plan | None:
    """The best dispatch with no power on any tie, if there is one."""
    problem = HorizonProblem(system, PLAN_LIMITS, watched)
    problem.lp.set_bounds(problem.state[:, system.imports], 0, 0)
    try:
        return Plan.of(system, problem.solve())
    except InfeasibleError:
        return None


def plan_keeping(system: System, border: BorderState, watched: Flags) -> Plan | None:
    """The best dispatch with this border in its first periods, if there is one.

    It is published with exactly that border, so that the regions' plans fit together again.
    """
    wanted = system.border_terms(border)
    if beyond_ties(system, wanted).any():
        return None
    try:
        states = follow(HorizonProblem(system, PLAN_LIMITS, watched), wanted)
    except InfeasibleError:
        return None
    states[: len(wanted), system.border] = wanted
    return Plan.of(system, states)


def follow(problem: HorizonProblem, wanted: Floats) -> Floats:
    """The best states with this border: exactly if possible, and otherwise within the tolerance.

    The border may end before the horizon does. It must not be `beyond_ties`.
    """
    columns, room = problem.state[: len(wanted), problem.system.border], _room_mw(problem.system)
    try:
        problem.lp.set_bounds(columns, wanted, wanted)
        return problem.solve()
    except (InfeasibleError, SolverError):
        problem.lp.set_bounds(columns, wanted - room, wanted + room)
        problem.exchange(problem.system.limit(StoredEnergy).loosened())
        return problem.solve()


def beyond_ties(system: System, wanted: Floats) -> Flags:
    """Period × border: where it is beyond the ties' own limits."""
    low, high = (bound[: len(wanted), system.border] for bound in (system.low, system.high))
    return (wanted > high + _room_mw(system)) | (wanted < low - _room_mw(system))


def _room_mw(system: System) -> Floats:
    return np.repeat([REDISPATCH_IMPORT_MW, REDISPATCH_ANGLE_MW], len(system.ties))
