"""Plans: dispatches of the whole horizon, within the true ramps, to build envelopes around."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.errors import InfeasibleError
from tieline_agent.model.batch import PeriodBatch
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.forms import Kinds
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.problem import DispatchProblem, HorizonProblem, PeriodProblem
from tieline_agent.model.system import System

PLAN_LIMITS: Kinds = (*WITHIN_A_PERIOD, Ramp)

NEAR_SHARE = 0.03
"""A flow within this share of its rating is likely to bind."""


@dataclass(frozen=True)
class Plan:
    states: Floats
    """Period × state."""
    binding: Flags
    """Period × branch."""

    @classmethod
    def of(cls, system: System, states: Floats) -> "Plan":
        return cls(states, system.overloads(states).binding)


def plans_at(system: System, directions: Floats) -> list[Plan]:
    """A good dispatch at each of these prices, given as plan × period × price.

    A plan need not be optimal, so the periods are solved in turn, which is several times quicker.
    Only if that runs into a dead end is the horizon solved whole.
    """
    batch = PeriodBatch(system, WITHIN_A_PERIOD, system.nothing_watched()[0])
    ramp, count = system.limit(Ramp), len(directions)
    states, going = np.zeros((count, *system.low.shape)), np.ones(count, dtype=bool)
    for period in range(system.periods):
        low, high = (np.tile(bound[period], (count, 1)) for bound in (system.low, system.high))
        if period:
            ramp.step_from(period, states[:, period - 1], low, high)
        states[:, period], going, _ = batch.solve_again(
            np.full(count, period), low, high, directions[:, period], only=going
        )
    for stuck in np.flatnonzero(~going):
        states[stuck] = best_at(system, directions[stuck], batch.binding)
    return [Plan.of(system, one) for one in states]


def likely_to_bind(system: System) -> Flags:
    """Period × branch: those near a limit when each period is solved alone, which is quick."""
    problem = PeriodProblem(system, WITHIN_A_PERIOD)
    states = np.zeros(system.low.shape)
    for period in range(len(states)):
        problem.move_to(period, system.low[period], system.high[period])
        states[period] = problem.solve()[0]
    reach_mw = np.nan_to_num(system.limit(BranchRating).reach_mw, posinf=0)
    return system.overloads(states).excess_mw > -NEAR_SHARE * reach_mw


def best_at(system: System, prices: Floats, watched: Flags) -> Floats:
    """The dispatch that minimises z plus the border's cost at these prices, over the horizon."""
    problem = HorizonProblem(system, PLAN_LIMITS, watched)
    problem.set_prices(prices)
    return solved(problem)


def solved(problem: DispatchProblem) -> Floats:
    """The solution of a problem that leaves the ties free."""
    try:
        return problem.solve()
    except InfeasibleError:
        cause = "no dispatch meets the demand within the limits, whatever the ties carry"
        raise InfeasibleError(cause) from None


def nearest(system: System, wanted: Floats, pull: float) -> Floats:
    """The dispatch that minimises z plus `pull` for each MW by which it misses a border."""
    problem = HorizonProblem(system, PLAN_LIMITS)
    over, under = problem.lp.add_columns(np.full((2, *wanted.shape), pull), 0, np.inf)
    border = problem.state[:, system.border]
    problem.lp.add_sums([(1, border), (-1, over), (1, under)], wanted, wanted)
    return problem.solve()


def plan_alone(system: System, watched: Flags | None = None) -> Plan | None:
    """The best dispatch with no power on any tie, if there is one."""
    problem = HorizonProblem(system, PLAN_LIMITS, watched)
    problem.lp.set_bounds(problem.state[:, system.imports], 0, 0)
    try:
        return Plan.of(system, problem.solve())
    except InfeasibleError:
        return None
