"""The parts of the coordination LP: each period's rows, and the regions' columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tieline.arrays import Floats, Ints
from tieline_coordinator.method.period_matrix import PeriodMatrix


@dataclass(frozen=True)
class PeriodRows:
    """One period: vertices + flow @ (this period's flows) + boxes @ (boxed ones) + slack = target.

    The first rows reach back into the period before. Each swing's row subtracts its flow there.
    Then one for each margin subtracts that margin, and adds the earlier one times its carry.
    """

    flow: PeriodMatrix
    target: Floats
    """Period × row."""
    slack_cost: Floats
    flow_cost: Floats
    """2 × period × tie: forward, then backward."""
    flow_caps: Floats
    """Likewise."""
    boxes: PeriodMatrix
    """Row × variable, for variables that cost nothing and lie between zero and their widths."""
    box_widths: Floats
    """Period × variable."""
    swings: int
    """How many of the first rows are a tie's change of flow."""
    margins: "MarginRows"

    @property
    def swing_rows(self) -> Floats:
        """Swing × tie. They are the same in every topology."""
        return self.flow.each[0, : self.swings]


@dataclass(frozen=True)
class MarginRows:
    """Each margin lies between zero and `most` times its envelope's weight."""

    carry: Floats
    most: Floats
    """Period × margin."""
    envelope: Ints


class Columns:
    """The vertices of some envelopes of one region, which all touch the same rows.

    Each envelope's entries are period × vertex × row: first on `rows` in the vertex's own period,
    then on `next_rows` in the period after it.
    """

    def __init__(
        self,
        region: int,
        rows: Ints,
        next_rows: Ints,
        entries: Sequence[Floats],
        costs: Sequence[Floats],
    ) -> None:
        self.region, self.rows, self.next_rows = region, rows, next_rows
        self.entries, self.cost = np.hstack(entries), np.hstack(costs)
        self.counts = np.array([cost.shape[1] for cost in costs])
        self.starts = np.cumsum(self.counts) - self.counts

    def add_to(self, rows: Floats, shares: Floats) -> None:
        """Add what these period × vertex weights bring to a table of period × row."""
        brought = (shares[:, None] @ self.entries)[:, 0]
        rows[:, self.rows] += brought[:, : len(self.rows)]
        rows[1:, self.next_rows] += brought[:-1, len(self.rows) :]

    def priced(self, duals: Floats) -> Floats:
        """Period × vertex: the entries times these period × row duals."""
        touched = np.zeros((len(duals), self.entries.shape[2], 1))
        touched[:, : len(self.rows), 0] = duals[:, self.rows]
        touched[:-1, len(self.rows) :, 0] = duals[1:, self.next_rows]
        return (self.entries @ touched)[..., 0]

    def sums(self, values: Floats) -> Floats:
        """Period × envelope, from period × vertex."""
        return np.add.reduceat(values, self.starts, axis=1)

    def spread(self, values: Floats) -> Floats:
        """Period × vertex, from period × envelope."""
        return np.repeat(values, self.counts, axis=-1)

    def exact(self, shares: Floats, envelopes: Floats) -> list[Floats]:
        """Each envelope's vertex weights, rid of the solver's rounding: they sum to its weight."""
        # A simplex leaves an unused envelope no weight at all; any of its vertices will then do.
        shares = np.where(self.spread(self.sums(shares)) > 0, shares, 1.0)
        shares = shares * self.spread(envelopes / self.sums(shares))
        return np.split(shares, self.starts[1:], axis=1)

    def moments(self, share: Floats, totals: Floats) -> tuple[Floats, Floats]:
        """Each envelope's weighted mean, and the weighted scatter of all vertices about theirs."""
        periods, _, width = self.entries.shape
        means, centred = np.empty((periods, width, len(self.counts))), np.empty(self.entries.shape)
        for envelope, (start, count) in enumerate(zip(self.starts, self.counts, strict=True)):
            own = np.s_[:, start : start + count]
            mean = (share[own] / totals[:, envelope, None])[:, None] @ self.entries[own]
            np.subtract(self.entries[own], mean, out=centred[own])
            means[:, :, envelope] = mean[:, 0]
        centred *= np.sqrt(share)[:, :, None]
        return means, centred.mT @ centred
