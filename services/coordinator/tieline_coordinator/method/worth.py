"""What one more MW on each tie is worth.

The LP's own duals cannot say. A region's vertices stop at its ties' limits too, so the price of a
limit is shared, in no fixed way, between the tie's bound and the edges of two hulls. With the limit
drawn in a little, only the bound holds, and its dual is the worth of the last MW. By convexity the
next MW is worth no more.
"""

from copy import copy

import numpy as np

from tieline.arrays import Floats
from tieline.tolerances import AT_LIMIT_MW, UNMATCHED_MW
from tieline_coordinator.method.master import Master, Mix

STEP_MW, STEP_SHARE = 1.0, 0.005
"""A limit is drawn in by the smaller of these; the share is of the tie's whole range."""


def worth_per_mw(master: Master, mix: Mix, penalty: float) -> Floats:
    """Period × tie, in z per MW. NaN in a period that cannot do with less."""
    tight = copy(coupling := master.coupling)
    at_least = mix.flow_mw < coupling.min_flow_mw + AT_LIMIT_MW
    at_most = mix.flow_mw > coupling.max_flow_mw - AT_LIMIT_MW
    if not (binding := at_least | at_most).any():
        return np.zeros(mix.flow_mw.shape)
    step_mw = np.minimum(STEP_MW, STEP_SHARE * (coupling.max_flow_mw - coupling.min_flow_mw))
    tight.min_flow_mw = coupling.min_flow_mw + step_mw * at_least.any(axis=0)
    tight.max_flow_mw = coupling.max_flow_mw - step_mw * at_most.any(axis=0)
    narrower = Master(tight, master.hulls, master.periods, master.scale, master.losses)
    inner = narrower.solve(penalty, mix)
    gain = inner.duals @ coupling.flow_rows
    worth = np.maximum(gain * at_most, -gain * at_least).clip(min=0)
    forced = (inner.mismatch_mw > UNMATCHED_MW).any(axis=1, keepdims=True)
    return np.where(forced & binding, np.nan, worth)
