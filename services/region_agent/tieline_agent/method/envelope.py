"""Dispatch levels around a plan, within which the periods no longer depend on each other."""

import numpy as np

from tieline.arrays import Floats
from tieline_agent.model.system import System


def levels_around(system: System, plan: Floats) -> tuple[Floats, Floats]:
    """Bounds on the state, period × state, that hold the plan and satisfy (21)-(23):

    high(t+1) − low(t) ≤ ramp up,  high(t) − low(t+1) ≤ ramp down.

    Each period first takes half of the ramp room that the plan leaves unused on either side of it.
    Then the lows, and after them the highs, widen as far as their neighbours allow.
    """
    fleet = system.fleet
    units, up, down = fleet.ramped, fleet.ramp_up_mw[fleet.ramped], fleet.ramp_down_mw[fleet.ramped]
    output, least, most = plan[:, units], system.low[:, units], system.high[:, units]
    step = np.diff(output, axis=0)
    spare_up, spare_down = np.maximum(up - step, 0), np.maximum(down + step, 0)
    high = np.minimum(most, output + _tighter(spare_up, spare_down) / 2)
    low = np.maximum(least, -_tighter(down - high[:-1], up - high[1:]))
    high = np.minimum(most, _tighter(low[:-1] + up, low[1:] + down))
    lows, highs = system.low.copy(), system.high.copy()
    lows[:, units], highs[:, units] = np.minimum(low, output), np.maximum(high, output)
    return lows, highs


def _tighter(from_before: Floats, from_after: Floats) -> Floats:
    """Per period, the lower of the caps set by the step before it and the step after it."""
    none = np.full((1, from_before.shape[1]), np.inf)
    return np.minimum(np.vstack([none, from_before]), np.vstack([from_after, none]))
