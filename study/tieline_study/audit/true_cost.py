"""What a dispatch costs on the curves as given. It shares nothing with the agents' segments."""

import numpy as np

from tieline.arrays import Floats
from tieline.messages.grid import PiecewiseCost, PolynomialCost


def cost_per_hour(curve: PolynomialCost | PiecewiseCost | None, output_mw: Floats) -> Floats:
    """For each output. A unit with no curve costs nothing."""
    if curve is None:
        return np.zeros_like(output_mw)
    if isinstance(curve, PolynomialCost):
        return curve.fixed + curve.linear * output_mw + curve.quadratic * output_mw**2
    mw, cost = np.array(curve.points).T
    segment = np.searchsorted(mw[1:-1], output_mw)
    slope = (np.diff(cost) / np.diff(mw))[segment]
    return np.asarray(cost[segment] + slope * (output_mw - mw[segment]))
