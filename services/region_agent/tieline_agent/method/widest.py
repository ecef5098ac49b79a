"""The paper's dispatch levels: the widest bands that the ramps allow, wherever they lie."""

import numpy as np

from tieline.arrays import Flags, Floats
from tieline_agent.method.plans import Plan, solved
from tieline_agent.method.prices import Prices
from tieline_agent.model.problem import DispatchProblem
from tieline_agent.model.system import System

WIDTH_WEIGHT, EVEN_WEIGHT = 1e5, 1e2
"""Of the many widest bands, take those whose narrowest period is widest, then the least z."""


def widest_levels(system: System, watched: Flags) -> tuple[Plan, tuple[Floats, Floats]]:
    """LP (19)-(23): maximise Σ (high − low) over bands that hold a feasible dispatch, with

    high(t+1) − low(t) ≤ ramp up,  high(t) − low(t+1) ≤ ramp down.

    Returns that dispatch, and the bounds on the state.
    """
    problem = DispatchProblem(system, np.arange(len(system.low)), watched)
    lp, fleet, units, scale = problem.lp, system.fleet, system.fleet.ramped, Prices(system).scale
    output, limits = problem.state[:, units], (system.low[:, units], system.high[:, units])
    low, high = (lp.add_columns(sign * WIDTH_WEIGHT * scale, *limits) for sign in (1, -1))
    narrowest = lp.add_columns(np.full(len(units), -EVEN_WEIGHT * scale), 0, np.inf)
    lp.add_sums([(1, output), (-1, low)], 0, np.inf)
    lp.add_sums([(1, high), (-1, output)], 0, np.inf)
    lp.add_sums([(1, high), (-1, low), (-1, narrowest)], 0, np.inf)
    lp.add_sums([(1, high[1:]), (-1, low[:-1])], -np.inf, fleet.ramp_up_mw[units])
    lp.add_sums([(1, high[:-1]), (-1, low[1:])], -np.inf, fleet.ramp_down_mw[units])
    states = solved(problem)
    values, lows, highs = lp.solve().values, system.low.copy(), system.high.copy()
    lows[:, units] = np.minimum(values[low], states[:, units])
    highs[:, units] = np.maximum(values[high], states[:, units])
    return Plan.of(system, states), (lows, highs)
