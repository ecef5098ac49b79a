"""The rows that an envelope puts on its vertices' coordinates. What they mean stays unknown here.

See `tieline.messages.publication.Margin`. All values are multiplied by COORDINATE_MW, so that the
LP holds these rows as closely as those in MW.
"""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Floats
from tieline.messages.publication import Margin, RunningSum
from tieline.tolerances import COORDINATE_MW


@dataclass(frozen=True)
class Margins:
    """Those of one envelope."""

    now: Floats
    """Coordinate × margin."""
    before: Floats
    constant: Floats
    """Period × margin."""
    most: Floats
    carry: Floats

    @classmethod
    def of(cls, margins: list[Margin]) -> "Margins":
        def table(field: str) -> Floats:
            return np.array([getattr(one, field) for one in margins]).T

        now, before, constant, most = (
            COORDINATE_MW * table(field) for field in ("now", "before", "constant", "most")
        )
        return cls(now, before, constant, most, table("carry"))

    @classmethod
    def of_sums(cls, sums: list[RunningSum]) -> "Margins":
        """A region's running sums are margins on its changes, at a weight of one."""
        each, none = np.eye(len(sums)).tolist(), [0.0] * len(sums)
        return cls.of(
            [Margin(now=own, before=none, **dict(one)) for own, one in zip(each, sums, strict=True)]
        )

    def __len__(self) -> int:
        return len(self.carry)

    def entries(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """Period × vertex × margin: what a vertex adds in its own period, and in the next.

        An envelope's vertex weights sum to its own weight, so the vertices can bring the constant.
        """
        in_next = coordinates @ self.before
        in_next[-1] = 0
        return coordinates @ self.now + self.constant[:, None], in_next

    def priced(self, coordinates: Floats, prices: Floats) -> Floats:
        """Period × vertex: what it costs, at these period × margin prices on the rows.

        That includes the gain from the room that its weight gives to the margins."""
        per_coordinate, per_margin = prices @ self.now.T, -prices
        per_coordinate[:-1] += prices[1:] @ self.before.T
        per_margin[:-1] += self.carry * prices[1:]
        fixed = (prices * self.constant + per_margin.clip(max=0) * self.most).sum(axis=1)
        return (coordinates @ per_coordinate[:, :, None]).squeeze(axis=2) + fixed[:, None]

    def shortfall_mw(self, coordinates: Floats, weights: Floats) -> Floats:
        """By period: how far these period × vertex weights take a margin out of its range."""
        mixed, weight = (weights[:, None] @ coordinates).squeeze(axis=1), weights.sum(axis=1)
        margins = mixed @ self.now + self.constant * weight[:, None]
        margins[1:] += mixed[:-1] @ self.before
        for period in range(1, len(margins)):
            margins[period] += self.carry * margins[period - 1]
        beyond = np.maximum(-margins, margins - self.most * weight[:, None])
        shortfall: Floats = beyond.max(axis=1).clip(min=0)
        return shortfall
