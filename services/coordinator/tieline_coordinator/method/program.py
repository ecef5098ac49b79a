"""The coordination LP (51)-(59) in the form that the interior-point method needs.

Its variables are the flows each way, a slack each way on every row, the vertices' weights and the
envelopes' weights. Its rows are those of each period, then "an envelope's vertex weights sum to its
weight", then "a region's envelope weights sum to one".
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, lu_solve

from tieline.arrays import Floats, Ints
from tieline_coordinator.method.chain import Chain


@dataclass(frozen=True)
class Rows:
    """One period: vertices + flow @ (this period's flows) + slack = target.

    The first rows, one per tie, also subtract the flows of the period before.
    """

    flow: Floats
    target: Floats
    """Period × row."""
    slack_cost: Floats
    flow_cost: float
    flow_caps: Floats
    """2 × tie: forward, then backward."""


class Block:
    """One region's columns: its vertices, envelope after envelope, on the rows that they touch."""

    def __init__(self, rows: Ints, entries: Sequence[Floats], costs: Sequence[Floats]) -> None:
        self.rows, self.entries, self.cost = rows, np.hstack(entries), np.hstack(costs)
        self.counts = np.array([cost.shape[1] for cost in costs])
        self.starts = np.cumsum(self.counts) - self.counts

    def sums(self, values: Floats) -> Floats:
        """Period × envelope, from period × vertex."""
        return np.add.reduceat(values, self.starts, axis=1)

    def spread(self, values: Floats) -> Floats:
        """Period × vertex, from period × envelope."""
        return np.repeat(values, self.counts, axis=-1)

    def exact(self, shares: Floats, envelopes: Floats) -> list[Floats]:
        """Each envelope's vertex weights, rid of the solver's rounding: a true convex mix."""
        shares = shares * self.spread(envelopes / envelopes.sum() / self.sums(shares))
        return np.split(shares, self.starts[1:], axis=1)


class MixProgram:
    """Mix each region's vertices so that the rows hold, at the least cost."""

    def __init__(self, rows: Rows, blocks: Sequence[Block]) -> None:
        self.rows, self.blocks = rows, blocks
        self.periods, self.height = rows.target.shape
        self.ties = rows.flow.shape[1]
        counts = [len(block.counts) for block in blocks]
        self.owner = np.repeat(np.arange(len(blocks)), counts)
        self._envelopes = [np.flatnonzero(self.owner == one) for one in range(len(blocks))]
        self._sign = np.array([1.0, -1.0])[:, None, None] * (rows.flow_caps > 0)[:, None]
        caps = np.repeat(np.where(rows.flow_caps > 0, rows.flow_caps, 1)[:, None], self.periods, 1)
        self.caps = caps.ravel()
        slack_cost = np.tile(rows.slack_cost, (2, self.periods, 1))
        costs = [block.cost - block.cost.min(axis=1, keepdims=True) for block in blocks]
        columns = [caps * 0 + rows.flow_cost, slack_cost, np.zeros(len(self.owner)), *costs]
        self._shapes = [one.shape for one in columns]
        self._ends = np.cumsum([one.size for one in columns]).tolist()
        self.cost = _joined(columns)
        mixes = np.zeros((self.periods, len(self.owner)))
        self.target = _joined([rows.target, mixes, np.ones(len(blocks))])
        self.joining: Floats = np.zeros(len(self.cost))
        self.variables(self.joining)[2][:] = 1
        self.start = self._even_mix(caps / 2)

    def _even_mix(self, flows: Floats) -> Floats:
        """A point that meets all rows, with the slacks taking up the difference."""
        weights = 1 / np.bincount(self.owner)[self.owner]
        shares = [
            np.tile(block.spread(weights[own] / block.counts), (self.periods, 1))
            for block, own in zip(self.blocks, self._envelopes, strict=True)
        ]
        start = _joined([flows, np.zeros(self._shapes[1]), weights, *shares])
        missing = self.duals(self.target - self.times(start))[0]
        self.variables(start)[1][:] = np.maximum([missing, -missing], 0) + 1
        return start

    def variables(self, x: Floats) -> list[Floats]:
        """Views of x: flows, slacks, envelope weights, then each region's vertex weights."""
        spans = zip([0, *self._ends], self._ends, self._shapes, strict=False)
        return [x[start:end].reshape(shape) for start, end, shape in spans]

    def duals(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """Views of y: period × row, period × envelope, and region."""
        first, last = self.periods * self.height, len(y) - len(self.blocks)
        return (
            y[:first].reshape(self.periods, -1),
            y[first:last].reshape(self.periods, -1),
            y[last:],
        )

    def net_flows(self, flows: Floats) -> Floats:
        net: Floats = (self._sign * flows).sum(axis=0)
        return net

    def times(self, x: Floats) -> Floats:
        flows, slacks, weights, *shares = self.variables(x)
        net = self.net_flows(flows)
        rows = net @ self.rows.flow.T + slacks[0] - slacks[1]
        rows[1:, : self.ties] -= net[:-1]
        for block, share in zip(self.blocks, shares, strict=True):
            rows[:, block.rows] += (share[:, None] @ block.entries)[:, 0]
        mixes = np.hstack([b.sums(share) for b, share in zip(self.blocks, shares, strict=True)])
        return _joined([rows, mixes - weights, np.bincount(self.owner, weights)])

    def transposed(self, y: Floats) -> Floats:
        rows, mixes, wholes = self.duals(y)
        net = rows @ self.rows.flow
        net[:-1] -= rows[1:, : self.ties]
        shares = [
            (block.entries @ rows[:, block.rows, None])[..., 0] + block.spread(mixes[:, own])
            for block, own in zip(self.blocks, self._envelopes, strict=True)
        ]
        weights = wholes[self.owner] - mixes.sum(axis=0)
        return _joined([self._sign * net, rows, -rows, weights, *shares])

    def error(self, residual: Floats) -> float:
        """In MW, taking a weight to stand for a thousand of them."""
        rows, mixes, wholes = self.duals(abs(residual))
        return float(max(rows.max(), 1000 * mixes.max(), 1000 * wholes.max()))

    def factorise(self, weights: Floats) -> Callable[[Floats], Floats]:
        return _NormalEquations(self, weights).solve


class _NormalEquations:
    """Once each envelope's vertices are centred on their weighted mean, the periods form a chain.

    Only the envelope weights join them further, and those are few enough for a dense system.
    """

    def __init__(self, program: MixProgram, weights: Floats) -> None:
        self._program, flow, ties = program, program.rows.flow, program.ties
        flows, slacks, envelopes, *shares = program.variables(weights)
        net = (abs(program._sign) * flows).sum(axis=0)
        links = -net[:, :, None] * flow.T
        gram = flow @ -links
        diagonal = np.einsum("tii->ti", gram)
        diagonal += slacks.sum(axis=0)
        diagonal[1:, :ties] += net[:-1]
        self._means = np.zeros((program.periods, program.height, len(envelopes)))
        self._totals = np.hstack([b.sums(s) for b, s in zip(program.blocks, shares, strict=True)])
        for block, share, own in zip(program.blocks, shares, program._envelopes, strict=True):
            means, scatter = _moments(block, share, self._totals[:, own])
            self._means[:, block.rows[:, None], own] = means
            gram[:, block.rows[:, None], block.rows] += scatter
        self._chain = Chain(gram, links)
        self._pulls = self._chain.forward(self._means).reshape(-1, len(envelopes))
        stiffness = self._pulls.T @ self._pulls
        stiffness += np.diag(1 / envelopes + (1 / self._totals).sum(axis=0))
        member = np.eye(len(program.blocks))[program.owner]
        bordered = np.block([[stiffness, -member], [member.T, np.zeros((member.shape[1],) * 2)]])
        scale = 1 / np.sqrt(stiffness.diagonal())
        self._scale = np.concatenate([scale, 1 / np.sqrt(scale**2 @ member)])
        *self._dense, singular = lapack.dgetrf(bordered * self._scale * self._scale[:, None])
        if singular:
            raise np.linalg.LinAlgError("rounding has made the envelopes' system singular")

    def solve(self, right: Floats) -> Floats:
        rows, mixes, wholes = self._program.duals(right)
        pushed = self._chain.forward(rows[:, :, None] - self._means @ mixes[:, :, None])
        drive = pushed.ravel() @ self._pulls - (mixes / self._totals).sum(axis=0)
        scaled = self._scale * np.concatenate([drive, wholes])
        solved = self._scale * lu_solve(self._dense, scaled, check_finite=False)
        moves, regions = solved[: len(drive)], solved[len(drive) :]
        prices = self._chain.backward(pushed - (self._pulls @ moves).reshape(pushed.shape))
        envelopes = (mixes + moves) / self._totals - (prices.mT @ self._means)[:, 0]
        return _joined([prices, envelopes, regions])


def _moments(block: Block, share: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """Each envelope's weighted mean, and the weighted scatter of all vertices about theirs."""
    periods, _, width = block.entries.shape
    means, centred = np.empty((periods, width, len(block.counts))), np.empty(block.entries.shape)
    for envelope, (start, count) in enumerate(zip(block.starts, block.counts, strict=True)):
        own = np.s_[:, start : start + count]
        mean = (share[own] / totals[:, envelope, None])[:, None] @ block.entries[own]
        np.subtract(block.entries[own], mean, out=centred[own])
        means[:, :, envelope] = mean[:, 0]
    centred *= np.sqrt(share)[:, :, None]
    return means, centred.mT @ centred


def _joined(parts: Sequence[NDArray[Any]]) -> Floats:
    return np.concatenate([part.ravel() for part in parts])
