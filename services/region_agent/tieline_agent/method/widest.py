"""The paper's dispatch levels: the widest bands that the ramps allow, wherever they lie."""

import numpy as np

from tieline.arrays import Flags, Floats
from tieline_agent.method.plans import Plan, solved
from tieline_agent.method.prices import Prices
from tieline_agent.model.limits import WITHIN_A_PERIOD
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.system import System

WIDTH_WEIGHT, EVEN_WEIGHT = 1e5, 1e2
"""Of the many widest bands, take those whose narrowest period is widest, then the least z."""


def widest_levels(system: System, watched: Flags) -> tuple[Plan, tuple[Floats, Floats]]:
    """Maximise Σ (high − low) over bands that keep the ramps and hold a feasible dispatch.

    Returns that dispatch, and the bounds on the state. Equations (19)-(23) of the paper.
    """
    problem = HorizonProblem(system, (*WITHIN_A_PERIOD, StoredEnergy), watched)
    lp, ramp, scale = problem.lp, system.limit(Ramp), Prices(system).scale
    lp.set_bounds(problem.state, system.low, system.high)
    units = ramp.slow_units
    output, limits = problem.state[:, units], (system.low[:, units], system.high[:, units])
    low, high = (lp.add_columns(sign * WIDTH_WEIGHT * scale, *limits) for sign in (1, -1))
    narrowest = lp.add_columns(np.full(len(units), -EVEN_WEIGHT * scale), 0, np.inf)
    lp.add_sums([(1, output), (-1, low)], 0, np.inf)
    lp.add_sums([(1, high), (-1, output)], 0, np.inf)
    lp.add_sums([(1, high), (-1, low), (-1, narrowest)], 0, np.inf)
    ramp.require_bands(lp, low, high)
    states = solved(problem)
    values, lows, highs = lp.solve().values, system.low.copy(), system.high.copy()
    lows[:, units] = np.minimum(values[low], states[:, units])
    highs[:, units] = np.maximum(values[high], states[:, units])
    return Plan.of(system, states), system.limit(StoredEnergy).pinned(lows, highs, states)
