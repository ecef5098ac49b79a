"""The coordination LP in the form that the interior-point method needs.

Its variables are the flows each way, the boxed imports of grouped regions, a slack each way on
every row, the envelopes' weights and the vertices' weights. Its rows are those of each period, then
"an envelope's vertex weights sum to its weight", then "a region's envelope weights sum to one".
Equations (51)-(59) of the paper.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack, lu_solve

from tieline.arrays import Floats
from tieline_coordinator.method.solver.chain import Chain
from tieline_coordinator.method.solver.columns import PeriodRows, RegionColumns

NARROWEST_BOX = 1e-9
"""A narrower box has no inside to start from, and holds its variable at zero."""


class Variables(NamedTuple):
    """Views of the LP's vector x."""

    flows: Floats
    """(Forward, backward) × period × tie."""
    boxes: Floats
    """Period × tie of a grouped region."""
    slacks: Floats
    """(Added, taken away) × period × row."""
    envelope_weights: Floats
    vertex_weights: list[Floats]
    """By region: period × vertex."""


class RowValues(NamedTuple):
    """Views of a vector with a number for each row of the LP, such as its duals."""

    periods: Floats
    """Period × row."""
    envelopes: Floats
    """Period × envelope: its vertices' weights sum to its own."""
    regions: Floats
    """A region's envelope weights sum to one."""


class MixProgram:
    """Mix each region's vertices so that the rows hold, at the least cost."""

    def __init__(self, rows: PeriodRows, regions: Sequence[RegionColumns]) -> None:
        self.rows, self.regions = rows, regions
        self.periods, self.height = rows.target.shape
        self.ties = rows.flow.shape[1]
        counts = [len(region.counts) for region in regions]
        self.owner = np.repeat(np.arange(len(regions)), counts)
        self._envelopes = [np.flatnonzero(self.owner == one) for one in range(len(regions))]
        self._sign = np.array([1.0, -1.0])[:, None, None] * (rows.flow_caps > 0)[:, None]
        caps = np.repeat(np.where(rows.flow_caps > 0, rows.flow_caps, 1)[:, None], self.periods, 1)
        self._open = rows.box_widths > NARROWEST_BOX
        widths = np.where(self._open, rows.box_widths, 1)
        self.caps = _joined([caps, widths])
        slack_cost = np.tile(rows.slack_cost, (2, self.periods, 1))
        costs = [region.cost - region.cost.min(axis=1, keepdims=True) for region in regions]
        capped = rows.flow_cost, widths * 0
        columns = [*capped, slack_cost, np.zeros(len(self.owner)), *costs]
        self._shapes = [one.shape for one in columns]
        self._ends = np.cumsum([one.size for one in columns]).tolist()
        self.cost = _joined(columns)
        mixes = np.zeros((self.periods, len(self.owner)))
        self.target = _joined([rows.target, mixes, np.ones(len(regions))])
        self.joining: Floats = np.zeros(len(self.cost))
        self.variables(self.joining).envelope_weights[:] = 1
        self.start = self._even_mix()

    def _even_mix(self) -> Floats:
        """A point that meets all rows, with the slacks taking up the difference."""
        weights = 1 / np.bincount(self.owner)[self.owner]
        shares = [
            np.tile(region.spread(weights[own] / region.counts), (self.periods, 1))
            for region, own in zip(self.regions, self._envelopes, strict=True)
        ]
        start = _joined([self.caps / 2, np.zeros((2, self.periods, self.height)), weights, *shares])
        missing = self.by_row(self.target - self.times(start)).periods
        self.variables(start).slacks[:] = np.maximum([missing, -missing], 0) + 1
        return start

    def variables(self, x: Floats) -> Variables:
        spans = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        flows, boxes, slacks, envelopes, *vertices = (
            x[start:end].reshape(shape) for start, end, shape in spans
        )
        return Variables(flows, boxes, slacks, envelopes, vertices)

    def by_row(self, y: Floats) -> RowValues:
        first, last = self.periods * self.height, len(y) - len(self.regions)
        return RowValues(
            periods=y[:first].reshape(self.periods, -1),
            envelopes=y[first:last].reshape(self.periods, -1),
            regions=y[last:],
        )

    def net_flows(self, flows: Floats) -> Floats:
        net: Floats = (self._sign * flows).sum(axis=0)
        return net

    def boxed(self, values: Floats) -> Floats:
        """Period × boxed variable, with zero where the box is shut."""
        return self._open * values

    def times(self, x: Floats) -> Floats:
        flows, boxes, slacks, weights, shares = self.variables(x)
        net = self.net_flows(flows)
        rows = net @ self.rows.flow.T + slacks[0] - slacks[1]
        rows[1:, : self.ties] -= net[:-1]
        if boxes.size:
            rows += self.boxed(boxes) @ self.rows.boxes.T
        for region, share in zip(self.regions, shares, strict=True):
            rows[:, region.rows] += (share[:, None] @ region.entries)[:, 0]
        mixes = np.hstack([b.sums(share) for b, share in zip(self.regions, shares, strict=True)])
        return _joined([rows, mixes - weights, np.bincount(self.owner, weights)])

    def transposed(self, y: Floats) -> Floats:
        rows, mixes, wholes = self.by_row(y)
        net = rows @ self.rows.flow
        net[:-1] -= rows[1:, : self.ties]
        shares = [
            (region.entries @ rows[:, region.rows, None])[..., 0] + region.spread(mixes[:, own])
            for region, own in zip(self.regions, self._envelopes, strict=True)
        ]
        weights = wholes[self.owner] - mixes.sum(axis=0)
        boxes = self.boxed(rows @ self.rows.boxes)
        return _joined([self._sign * net, boxes, rows, -rows, weights, *shares])

    def matrix(self) -> Any:
        """The rows that `times` applies, in the order of `by_row` and `variables`."""
        each, envelopes = sparse.eye_array(self.periods), len(self.owner)
        swings = np.eye(self.height, self.ties)
        flows = sparse.kron(each, self.rows.flow) - sparse.kron(
            sparse.eye_array(self.periods, k=-1), swings
        )
        by_flow = [flows.multiply(np.tile(sign, (1, self.periods))) for sign in self._sign]
        by_box = sparse.kron(each, self.rows.boxes).multiply(self._open.reshape(1, -1))
        slacks = sparse.eye_array(self.periods * self.height)
        by_weight = -sparse.vstack([sparse.eye_array(envelopes)] * self.periods)
        by_vertex, sums = [], []
        for region, own in zip(self.regions, self._envelopes, strict=True):
            placed = sparse.eye_array(self.height, format="csc")[:, region.rows]
            by_vertex.append(
                sparse.block_diag([placed @ sparse.csr_array(one.T) for one in region.entries])
            )
            sums.append(sparse.kron(each, region.spread(np.eye(envelopes)[:, own])))
        others = sparse.hstack([*by_flow, by_box, slacks, -slacks])
        wholes = sparse.csr_array(np.eye(len(self.regions))[:, self.owner])
        return sparse.block_array(
            [
                [others, None, sparse.hstack(by_vertex)],
                [None, by_weight, sparse.hstack(sums)],
                [None, wholes, None],
            ],
            format="csr",
        )

    def largest(self, x: Floats) -> Floats:
        """No weight is above one. No cost is negative, so no slack costs more than all of x."""
        largest = np.ones(len(x))
        largest[: len(self.caps)] = self.caps
        self.variables(largest).slacks[:] = self.cost @ x / self.rows.slack_cost
        return largest

    def error(self, residual: Floats) -> float:
        """In MW, taking a weight to stand for a thousand of them."""
        rows, mixes, wholes = self.by_row(abs(residual))
        return float(np.max([rows.max(), 1000 * mixes.max(), 1000 * wholes.max()]))

    def factorise(self, weights: Floats) -> Callable[[Floats], Floats]:
        return _NormalEquations(self, weights).solve


class _NormalEquations:
    """Once each envelope's vertices are centred on their weighted mean, the periods form a chain.

    Only the envelope weights join them further, and those are few enough for a dense system.
    """

    def __init__(self, program: MixProgram, weights: Floats) -> None:
        self._program, flow, ties = program, program.rows.flow, program.ties
        flows, boxes, slacks, envelopes, shares = program.variables(weights)
        net = (abs(program._sign) * flows).sum(axis=0)
        links = -net[:, :, None] * flow.T
        gram = flow @ -links
        if boxes.size:
            gram += (program.rows.boxes * program.boxed(boxes)[:, None]) @ program.rows.boxes.T
        diagonal = np.einsum("tii->ti", gram)
        diagonal += slacks.sum(axis=0)
        diagonal[1:, :ties] += net[:-1]
        self._means = np.zeros((program.periods, program.height, len(envelopes)))
        self._totals = np.hstack([b.sums(s) for b, s in zip(program.regions, shares, strict=True)])
        for region, share, own in zip(program.regions, shares, program._envelopes, strict=True):
            means, scatter = region.moments(share, self._totals[:, own])
            self._means[:, region.rows[:, None], own] = means
            gram[:, region.rows[:, None], region.rows] += scatter
        self._chain = Chain(gram, links)
        self._pulls = self._chain.forward(self._means).reshape(-1, len(envelopes))
        stiffness = self._pulls.T @ self._pulls
        stiffness += np.diag(1 / envelopes + (1 / self._totals).sum(axis=0))
        member = np.eye(len(program.regions))[program.owner]
        bordered = np.block([[stiffness, -member], [member.T, np.zeros((member.shape[1],) * 2)]])
        scale = 1 / np.sqrt(stiffness.diagonal())
        self._scale = np.concatenate([scale, 1 / np.sqrt(scale**2 @ member)])
        *self._dense, singular = lapack.dgetrf(bordered * self._scale * self._scale[:, None])
        if singular:
            raise np.linalg.LinAlgError("rounding has made the envelopes' system singular")

    def solve(self, right: Floats) -> Floats:
        rows, mixes, wholes = self._program.by_row(right)
        pushed = self._chain.forward(rows[:, :, None] - self._means @ mixes[:, :, None])
        drive = pushed.ravel() @ self._pulls - (mixes / self._totals).sum(axis=0)
        scaled = self._scale * np.concatenate([drive, wholes])
        solved = self._scale * lu_solve(self._dense, scaled, check_finite=False)
        moves, regions = solved[: len(drive)], solved[len(drive) :]
        prices = self._chain.backward(pushed - (self._pulls @ moves).reshape(pushed.shape))
        envelopes = (mixes + moves) / self._totals - (prices.mT @ self._means)[:, 0]
        return _joined([prices, envelopes, regions])


def _joined(parts: Sequence[NDArray[Any]]) -> Floats:
    return np.concatenate([part.ravel() for part in parts])
