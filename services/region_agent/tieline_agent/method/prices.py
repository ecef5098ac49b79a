"""What a region can guess, from its own units, about the price of power on its border."""

import numpy as np

from tieline.arrays import Floats
from tieline_agent.model.limits.equations import Balance
from tieline_agent.model.system import System

AT_EITHER_END = 0.35
"""Without congestion, power is worth nothing, or all of the curtailment that it would avoid."""
CROWDING = 2.0
"""Cost directions crowd near the region's own price: a small exchange saves little, so it must be
found precisely."""
BELOW_MERIT = 0.15
"""The share of cost directions that allow for a neighbour with power to spare."""


class Prices:
    """Prices of imports in z per MW: negative where a neighbour would pay to be rid of power."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._order = np.argsort(system.piece_prices, kind="stable")
        self._merit = np.append(system.piece_prices[self._order], 0.0)[: max(1, len(self._order))]
        self.graded = system.objective.kind == "cost"
        self.scale = 1.0
        """The size of the differences to expect."""
        if self.graded:
            paid = system.curves.price[system.curves.price > 0]
            self.scale = system.curtailment_price + float(np.median(paid) if len(paid) else 1)

    def likely(self, quantiles: Floats) -> Floats:
        """Period × quantile: a spread of the prices that a coordinator might set.

        Under the curtailment objective, the quantiles may be a table."""
        system = self._system
        if not self.graded:
            prices = np.clip((quantiles - AT_EITHER_END) / (1 - 2 * AT_EITHER_END), 0, 1) - 1
            return np.broadcast_to(prices, (system.periods, *prices.shape))
        share = 1 - 2 * ((quantiles - BELOW_MERIT) / (1 - BELOW_MERIT)).clip(min=0)
        marginal = self.marginal(np.sign(share) * abs(share) ** CROWDING)
        spare = (1 - quantiles / BELOW_MERIT).clip(min=0)
        return marginal + spare * (-system.curtailment_price - marginal)

    def marginal(self, import_shares: Floats) -> Floats:
        """Period × share: the merit order's price when the ties import that share of their limits.

        A price outside this range would only load the ties fully, so it would find nothing new.
        """
        system = self._system
        bounds = np.array([system.low, system.high])
        bounds[..., system.storage.columns] = 0  # What it gives in one period, it takes in another.
        low, high = system.curves.filled_mw(bounds)
        stack_mw = (high - low)[:, self._order].cumsum(axis=1)
        demand_mw = system.limit(Balance).target.sum(axis=1)
        ties_mw = system.tie_reach_mw.sum()
        reach_mw = np.minimum(ties_mw, (high - low).sum(axis=1))
        wanted_mw = (demand_mw - low.sum(axis=1))[:, None] - np.outer(reach_mw, import_shares)
        piece = np.array(list(map(np.searchsorted, stack_mw, wanted_mw)))
        return self._merit[piece.clip(max=len(self._merit) - 1)]
