"""The units' cost curves as convex linear pieces."""

from dataclasses import dataclass, replace

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.hvdc import LossPrices
from tieline.messages.grid import Link, PiecewiseCost, PolynomialCost, Unit

SEGMENTS = 8
"""A quadratic becomes this many equal secants, which overstate it by at most
quadratic × (range / SEGMENTS)² / 4 per hour."""


@dataclass(frozen=True)
class Curves:
    """Each unit's output is the sum of its pieces, which fill from the cheapest.

    A unit's first piece reaches down without end, and its last piece up.
    """

    unit: Ints
    start_mw: Floats
    end_mw: Floats
    price: Floats
    """Per MWh, for each piece."""
    fixed: float = 0.0
    """Per hour, for all units together."""
    error: float = 0.0
    """The most by which the pieces overstate the true curves, per hour."""

    @classmethod
    def free(cls, units: int) -> "Curves":
        """One piece for each unit, at no cost."""
        return cls(
            np.arange(units), np.full(units, -np.inf), np.full(units, np.inf), np.zeros(units)
        )

    @classmethod
    def of(cls, units: list[Unit], least_mw: Floats, most_mw: Floats) -> "Curves":
        """A unit with no curve costs nothing."""
        rows: list[tuple[int, float, float, float]] = []
        fixed = error = 0.0
        for index, unit in enumerate(units):
            mw, cost, worst = _points(
                unit.cost or PolynomialCost(), least_mw[index], most_mw[index]
            )
            prices = np.maximum.accumulate(np.diff(cost) / np.diff(mw))
            kinks = [-np.inf, *mw[1:-1], np.inf]
            rows += zip([index] * len(prices), kinks[:-1], kinks[1:], prices, strict=True)
            fixed, error = fixed + cost[0] - prices[0] * mw[0], error + worst
        owner, start_mw, end_mw, price = np.reshape(rows, (-1, 4)).T
        return cls(owner.astype(int), start_mw, end_mw, price, fixed, error)

    def with_links(self, links: list[Link], prices: LossPrices) -> "Curves":
        """The same curves, followed by one for each link: the price of its losses."""
        rows: list[tuple[int, float, float, float]] = []
        for index, link in enumerate(links, start=self.count):
            forward, backward = prices.lost * link.loss_share, -prices.made * link.loss_share
            if link.loss_share and link.min_mw < 0:
                rows += [(index, -np.inf, 0, backward), (index, 0, np.inf, forward)]
            else:
                rows.append((index, -np.inf, np.inf, forward))
        owner, start_mw, end_mw, price = np.reshape(rows, (-1, 4)).T
        return replace(
            self,
            unit=np.append(self.unit, owner.astype(int)),
            start_mw=np.append(self.start_mw, start_mw),
            end_mw=np.append(self.end_mw, end_mw),
            price=np.append(self.price, price),
        )

    @property
    def count(self) -> int:
        """The number of curves."""
        return int(np.isinf(self.start_mw).sum())

    def filled_mw(self, output_mw: Floats) -> Floats:
        """How much of each piece these outputs use. Bounds on outputs become bounds on pieces."""
        reached = np.clip(output_mw[..., self.unit], self.start_mw, self.end_mw)
        return reached - np.where(np.isfinite(self.start_mw), self.start_mw, 0)

    def cost(self, output_mw: Floats) -> Floats:
        """Per hour, for each row of outputs."""
        return self.filled_mw(output_mw) @ self.price + self.fixed


def _points(
    curve: PolynomialCost | PiecewiseCost, least_mw: float, most_mw: float
) -> tuple[Floats, Floats, float]:
    """Outputs and their costs per hour, and the most by which lines between them overstate it."""
    if isinstance(curve, PiecewiseCost):
        mw, cost = np.array(curve.points).T
        return mw, cost, 0.0
    varies = most_mw - least_mw > 1e-6
    count = SEGMENTS if curve.quadratic and varies else 1
    mw = np.linspace(least_mw, most_mw if varies else least_mw + 1, count + 1)
    cost = curve.fixed + curve.linear * mw + curve.quadratic * mw**2
    return mw, cost, curve.quadratic * ((most_mw - least_mw) / count) ** 2 / 4
