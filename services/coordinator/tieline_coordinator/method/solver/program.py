"""The coordination LP in the form that the interior-point method needs.

Its variables are the flows each way, the boxed imports of grouped regions, a slack each way on
every row, the margins, the envelopes' weights and the vertices' weights. Its rows are those of each
period, then "an envelope's vertex weights sum to its weight", then "a margin and the room above it
sum to its most", then "a region's envelope weights sum to one".
Equations (51)-(59) of the paper.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tieline.arrays import Floats, Ints, joined
from tieline_coordinator.method.period_matrix import PeriodMatrix
from tieline_coordinator.method.solver.columns import Columns, PeriodRows
from tieline_coordinator.method.solver.normal import NormalEquations

NARROWEST_BOX = 1e-9
"""A narrower box has no inside to start from, and holds its variable at zero."""


class Variables(NamedTuple):
    """Views of the LP's vector x."""

    flows: Floats
    """(Forward, backward) × period × tie."""
    boxes: Floats
    """Period × (a tie's change of flow within its ramp, then a tie of a grouped region)."""
    slacks: Floats
    """(Added, taken away) × period × row."""
    margins: Floats
    """(The margin, the room above it) × period × margin."""
    envelope_weights: Floats
    vertex_weights: list[Floats]
    """By block of columns: period × vertex."""


class RowValues(NamedTuple):
    """Views of a vector with a number for each row of the LP, such as its duals."""

    periods: Floats
    """Period × row."""
    envelopes: Floats
    """Period × envelope: its vertices' weights sum to its own."""
    margins: Floats
    """Period × margin: it and the room above it sum to its most."""
    regions: Floats
    """A region's envelope weights sum to one."""


class MixProgram:
    """Mix each region's vertices so that the rows hold, at the least cost."""

    def __init__(self, rows: PeriodRows, blocks: Sequence[Columns]) -> None:
        self.rows, self.blocks = rows, blocks
        self.periods, self.height = rows.target.shape
        self.swings, self.margins = rows.swings, rows.margins
        self.margin_rows = slice(rows.swings, rows.swings + len(rows.margins.carry))
        counts = [len(block.counts) for block in blocks]
        self.owner = np.repeat([block.region for block in blocks], counts)
        """The region of each envelope."""
        self.regions = int(self.owner.max()) + 1
        self.envelopes = np.split(np.arange(len(self.owner)), np.cumsum(counts)[:-1])
        """The positions of each block's envelopes."""
        self.signs = np.array([1.0, -1.0])[:, None, None] * (rows.flow_caps > 0)
        caps = np.where(rows.flow_caps > 0, rows.flow_caps, 1)
        self._open = rows.box_widths > NARROWEST_BOX
        widths = np.where(self._open, rows.box_widths, 1)
        self.caps = joined([caps, widths])
        slack_cost = np.tile(rows.slack_cost, (2, self.periods, 1))
        free = np.zeros((2, *rows.margins.most.shape)), np.zeros(len(self.owner))
        columns = [rows.flow_cost, widths * 0, slack_cost, *free, *self._vertex_costs()]
        self._shapes = [one.shape for one in columns]
        self._ends = np.cumsum([one.size for one in columns]).tolist()
        self.cost = joined(columns)
        mixes = np.zeros((self.periods, len(self.owner)))
        self.target = joined([rows.target, mixes, 0 * rows.margins.most, np.ones(self.regions)])
        self.joining: Floats = np.zeros(len(self.cost))
        self.variables(self.joining).envelope_weights[:] = 1
        self.start = self._even_mix()

    @cached_property
    def flow_products(self) -> list[tuple[Ints, Any]]:
        """By topology, each flow's column times itself: the places in a flat row × row table that
        any touches, and their values as a sparse tie × place matrix."""
        found, empty = [], sparse.csr_array((0, self.height**2))
        for matrix in self.rows.flow.each:
            columns = [sparse.csr_array(one[None]) for one in matrix.T]
            products = sparse.vstack([empty, *(sparse.kron(one, one) for one in columns)], "csr")
            found.append((touched := np.unique(products.indices), products[:, touched]))
        return found

    def _vertex_costs(self) -> list[Floats]:
        """Less the least of the region and period, so that none is negative."""
        least = np.full((self.regions, self.periods), np.inf)
        for block in self.blocks:
            least[block.region] = np.minimum(least[block.region], block.cost.min(axis=1))
        return [block.cost - least[block.region, :, None] for block in self.blocks]

    def _even_mix(self) -> Floats:
        """A point that meets all rows, with the slacks taking up the difference."""
        start = np.zeros(len(self.cost))
        start[: len(self.caps)] = self.caps / 2
        parts = self.variables(start)
        parts.envelope_weights[:] = weights = 1 / np.bincount(self.owner)[self.owner]
        for block, own, shares in self._by_block(parts.vertex_weights):
            shares[:] = block.spread(weights[own] / block.counts)
        parts.margins[:] = self.margins.most * weights[self.margins.envelope] / 2
        missing = self.by_row(self.target - self.times(start)).periods
        parts.slacks[:] = np.maximum([missing, -missing], 0) + 1
        return start

    def _by_block(self, shares: list[Floats]) -> Iterator[tuple[Columns, Ints, Floats]]:
        return zip(self.blocks, self.envelopes, shares, strict=True)

    def variables(self, x: Floats) -> Variables:
        spans = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        flows, boxes, slacks, margins, envelopes, *vertices = (
            x[start:end].reshape(shape) for start, end, shape in spans
        )
        return Variables(flows, boxes, slacks, margins, envelopes, vertices)

    def by_row(self, y: Floats) -> RowValues:
        first, last = self.periods * self.height, len(y) - self.regions
        second = last - self.margins.most.size
        return RowValues(
            periods=y[:first].reshape(self.periods, -1),
            envelopes=y[first:second].reshape(self.periods, -1),
            margins=y[second:last].reshape(self.margins.most.shape),
            regions=y[last:],
        )

    def net_flows(self, flows: Floats) -> Floats:
        net: Floats = (self.signs * flows).sum(axis=0)
        return net

    def boxed(self, values: Floats) -> Floats:
        """Period × boxed variable, with zero where the box is shut."""
        return self._open * values

    def exact_weights(self, x: Floats) -> list[list[Floats]]:
        """By region and envelope, period × vertex: a true convex mix, with no rounding."""
        parts = self.variables(x)
        weights = parts.envelope_weights
        weights = weights / np.bincount(self.owner, weights)[self.owner]
        by_region: list[list[Floats]] = [[] for _ in range(self.regions)]
        for block, own, shares in self._by_block(parts.vertex_weights):
            by_region[block.region] += block.exact(shares, weights[own])
        return by_region

    def times(self, x: Floats) -> Floats:
        flows, boxes, slacks, margins, weights, shares = self.variables(x)
        net = self.net_flows(flows)
        rows = self.rows.flow.times(net) + slacks[0] - slacks[1]
        rows[1:, : self.swings] -= net[:-1] @ self.rows.swing_rows.T
        self.add_margins(rows, margins[0])
        if boxes.size:
            rows += self.rows.boxes.times(self.boxed(boxes))
        for block, share in zip(self.blocks, shares, strict=True):
            block.add_to(rows, share)
        mixes = np.hstack([b.sums(share) for b, share in zip(self.blocks, shares, strict=True)])
        rooms = margins.sum(axis=0) - self.margins.most * weights[self.margins.envelope]
        return joined([rows, mixes - weights, rooms, np.bincount(self.owner, weights)])

    def add_margins(self, rows: Floats, margins: Floats) -> None:
        """Add what these period × margin values bring to a table of period × row."""
        rows[:, self.margin_rows] -= margins
        rows[1:, self.margin_rows] += self.margins.carry * margins[:-1]

    def priced_margins(self, duals: Floats) -> Floats:
        """Period × margin: its entries times these period × row duals."""
        priced = -duals[:, self.margin_rows]
        priced[:-1] += self.margins.carry * duals[1:, self.margin_rows]
        return priced

    def by_envelope(self, values: Floats) -> Floats:
        """The sums of period × margin values."""
        sums = np.bincount(self.margins.envelope, values.sum(axis=0), len(self.owner))
        return sums.astype(float)

    def transposed(self, y: Floats) -> Floats:
        rows, mixes, rooms, wholes = self.by_row(y)
        net = self.rows.flow.priced(rows)
        net[:-1] -= rows[1:, : self.swings] @ self.rows.swing_rows
        margins = self.priced_margins(rows) + rooms, rooms
        shares = [
            block.priced(rows) + block.spread(mixes[:, own])
            for block, own in zip(self.blocks, self.envelopes, strict=True)
        ]
        weights = (
            wholes[self.owner] - mixes.sum(axis=0) - self.by_envelope(self.margins.most * rooms)
        )
        boxes = self.boxed(self.rows.boxes.priced(rows))
        return joined([self.signs * net, boxes, rows, -rows, *margins, weights, *shares])

    def matrix(self) -> Any:
        """The rows that `times` applies, in the order of `by_row` and `variables`."""
        each, envelopes = sparse.eye_array(self.periods), len(self.owner)
        earlier, unit = sparse.eye_array(self.periods, k=-1), sparse.eye_array(self.height).tocsc()
        swings = unit[:, : self.swings] @ self.rows.swing_rows
        flows = _diagonal(self.rows.flow) - sparse.kron(earlier, swings)
        by_flow = [flows.multiply(sign.reshape(1, -1)) for sign in self.signs]
        by_box = _diagonal(self.rows.boxes).multiply(self._open.reshape(1, -1))
        slacks, margins = sparse.eye_array(self.periods * self.height), unit[:, self.margin_rows]
        by_margin = sparse.kron(earlier, margins * self.margins.carry) - sparse.kron(each, margins)
        by_weight = -sparse.vstack([sparse.eye_array(envelopes)] * self.periods)
        by_vertex, sums = [], []
        for block, own in zip(self.blocks, self.envelopes, strict=True):
            now, later = np.split(block.entries, [len(block.rows)], axis=2)
            by_vertex.append(
                sparse.kron(each, unit[:, block.rows]) @ _by_period(now)
                + sparse.kron(earlier, unit[:, block.next_rows]) @ _by_period(later)
            )
            sums.append(sparse.kron(each, block.spread(np.eye(envelopes)[:, own])))
        others = sparse.hstack([*by_flow, by_box, slacks, -slacks])
        wholes = sparse.csr_array(np.eye(self.regions)[:, self.owner])
        rooms, owners = sparse.eye_array(self.margins.most.size), self.margins.envelope
        most = -self.margins.most.reshape(-1, 1) * np.eye(envelopes)[np.tile(owners, self.periods)]
        return sparse.block_array(
            [
                [others, by_margin, None, None, sparse.hstack(by_vertex)],
                [None, None, None, by_weight, sparse.hstack(sums)],
                [None, rooms, rooms, sparse.csr_array(most), None],
                [None, None, None, wholes, None],
            ],
            format="csr",
        )

    def largest(self, x: Floats) -> Floats:
        """No weight is above one. No cost is negative, so no slack costs more than all of x."""
        largest = np.ones(len(x))
        largest[: len(self.caps)] = self.caps
        parts = self.variables(largest)
        parts.slacks[:], parts.margins[:] = self.cost @ x / self.rows.slack_cost, self.margins.most
        return largest

    def error(self, residual: Floats) -> float:
        """In MW, taking a weight to stand for a thousand of them."""
        rows, mixes, rooms, wholes = self.by_row(abs(residual))
        return float(
            np.max([rows.max(), rooms.max(initial=0), 1000 * mixes.max(), 1000 * wholes.max()])
        )

    def factorise(self, weights: Floats) -> Callable[[Floats], Floats]:
        return NormalEquations(self, weights).solve


def _diagonal(matrix: PeriodMatrix) -> Any:
    return sparse.block_diag([sparse.csr_array(one) for one in matrix.by_period()])


def _by_period(entries: Floats) -> Any:
    """(Period, row) × (period, vertex), from period × vertex × row."""
    return sparse.block_diag([sparse.csr_array(one.T) for one in entries])
