"""What one more MW on each tie is worth.

The dual of the tie's own bound cannot say. A region's vertices stop at its ties' limits too, so the
price of a limit is shared, in no fixed way, between that bound and the edges of two hulls. The
share of an edge is how far the import's price could move before a vertex off the limit was worth
using: a ratio test. The sum is the worth of the last MW. By convexity the next is worth no more.
"""

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.tolerances import AT_LIMIT_MW
from tieline_coordinator.method.hull import Hull, VertexPrices
from tieline_coordinator.method.master import Master, Mix
from tieline_coordinator.method.sharing import Share

IN_USE = 1e-4
"""An envelope with less weight has none to give to another of its vertices."""


def worth_per_mw(master: Master, mix: Mix) -> Floats:
    """Period × tie, in z per MW. NaN where a region's vertices cannot do with less."""
    coupling, limits = master.coupling, master.coupling.limits
    at_most = limits.in_service & (mix.flow_mw > limits.most_mw - AT_LIMIT_MW)
    at_least = limits.in_service & (mix.flow_mw < limits.least_mw + AT_LIMIT_MW)
    worth = np.zeros(mix.flow_mw.shape)
    for sign, binding in ((1, at_most), (-1, at_least)):
        gain = sign * coupling.flow_rows.priced(mix.duals)
        for region, hull in enumerate(master.hulls):
            ties = coupling.positions(hull.ties)
            per_flow = np.array([coupling.ties[one].import_terms(hull.region)[0] for one in ties])
            edges = _edges(hull, mix, region, sign * np.sign(per_flow))
            gain[:, ties] += abs(per_flow) * edges
        worth = np.maximum(worth, np.where(binding, gain, 0))
    return np.where(np.isinf(worth), np.nan, worth)


def _edges(hull: Hull, mix: Mix, region: int, outwards: Floats) -> Floats:
    """Period × tie: the region's share. `outwards` is the sign of an import towards the limit."""
    weights, prices = mix.weights[region], mix.vertex_prices[region]
    if not hull.grouping:
        return _ratio_test(hull, weights, prices, np.arange(len(hull.ties)), outwards)
    share = Share(hull)
    group = share.members.argmax(axis=0)
    of_range = prices.border[:, group] - mix.prices[region] @ share.to_border
    return (outwards * of_range).clip(min=0) + _ratio_test(hull, weights, prices, group, outwards)


def _ratio_test(
    hull: Hull, weights: list[Floats], prices: VertexPrices, columns: Ints, outwards: Floats
) -> Floats:
    """Period × column: the least cost per MW of drawing the mix back through some vertex."""
    mixed_mw = hull.mixed(weights).border[:, None, columns]
    least = np.full(mixed_mw[:, 0].shape, np.inf)
    for envelope, own, costs in zip(hull.envelopes, weights, hull.priced(prices), strict=False):
        if own[0].sum() > IN_USE:
            back_mw = (mixed_mw - envelope.points.border[..., columns]) * outwards
            dearer = (costs - costs.min(axis=1, keepdims=True))[..., None]
            per_mw = np.where(back_mw > AT_LIMIT_MW, dearer / back_mw.clip(AT_LIMIT_MW), np.inf)
            least = np.minimum(least, per_mw.min(axis=1))
    return least
