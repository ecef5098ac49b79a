"""Many small LPs at once: one matrix, many objectives and bounds.

A general solver spends most of its time on such a family in setting each one up. Here one bounded
dual simplex runs on all of them in step, as array operations; `benchmarks/engines.py` measures the
difference. No answer is trusted. A point is checked against the original rows, and its optimality,
like the lack of any point, must follow from the multipliers by weak duality.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tieline import fallback
from tieline.arrays import Flags, Floats
from tieline.errors import InfeasibleError
from tieline.lp import FEASIBLE
from tieline.stopping import stop_if_asked

PIVOT = 1e-8
"""A smaller pivot is rounding noise, and dividing by it would ruin the basis."""
OPTIMAL = 1e-6
"""The most by which an objective may exceed its proven bound, as a share of the objective's span
over the bounds of x."""
STEPS_AT_ONCE = 16
"""Room for the factors of this many pivots is made at a time."""


class Attempt(NamedTuple):
    """An LP that is neither optimal nor infeasible is one on which the method has failed."""

    points: Floats
    optimal: Flags
    infeasible: Flags


def minimise(costs: Floats, rows: Floats, low: Floats, high: Floats) -> tuple[Floats, Flags]:
    """Minimise cost · x subject to low ≤ (x, rows @ x) ≤ high, for each row of costs and bounds.

    The bounds must be finite. Returns the points, and which of them are solutions: the other LPs
    are infeasible. An LP that this method cannot settle goes to a library.
    """
    stop_if_asked()
    points, solved, infeasible = attempt(costs, rows, low, high)
    size = costs.shape[1]
    for one in np.flatnonzero(~solved & ~infeasible):
        bounds = low[one, :size], high[one, :size]
        row_bounds = low[one, size:], high[one, size:]
        with suppress(InfeasibleError):
            points[one] = fallback.solve(costs[one], bounds, rows, row_bounds).values
            solved[one] = True
    return points, solved


def attempt(costs: Floats, rows: Floats, low: Floats, high: Floats) -> Attempt:
    """The same LPs by our own method alone."""
    count, size = costs.shape
    normals = np.vstack([np.eye(size), rows])
    points = np.zeros((count, size))
    duals, rays = np.zeros((2, count, len(rows)))
    if size and count:
        batch = _Batch(normals, costs, low, high)
        for _ in range(4 * size + 20):
            ended = batch.find_worst()
            if ended.sum() * 5 >= len(ended):
                done = batch.index[ended]
                points[done] = batch.point[ended]
                duals[done] = batch.multipliers(ended, costs[done])
                if (stuck := ended & batch.stuck).any():
                    rays[batch.index[stuck]] = batch.ray(stuck)
                if ended.all():
                    break
                batch.keep(~ended)
            batch.pivot()
    values = np.hstack([points, points @ rows.T])
    feasible = (np.maximum(values - high, low - values) <= 2 * FEASIBLE).all(axis=1)
    span = 1 + (abs(costs) * (high - low)[:, :size]).sum(axis=1)
    gap = (costs * points).sum(axis=1) - _lower_bound(costs, duals, rows, low, high)
    infeasible = ~feasible
    if size and infeasible.any():  # With no objective, a bound above zero cannot be met.
        infeasible &= _lower_bound(0 * costs, rays, rows, low, high) > FEASIBLE / 2
    return Attempt(points, feasible & (gap <= OPTIMAL * span), infeasible)


def _lower_bound(costs: Floats, duals: Floats, rows: Floats, low: Floats, high: Floats) -> Floats:
    """For any duals y: cost · x = (cost − rowsᵀ y) · x + y · (rows @ x), and each term is least at
    one of its bounds."""
    slopes = np.hstack([costs - duals @ rows, duals])
    return np.minimum(slopes * low, slopes * high).sum(axis=1)


class _Batch:
    """The unfinished LPs. Each holds n constraints at a bound, at first those on x itself.

    Then x = E @ held, where E = I − Σ column ⊗ update has a term for each pivot made.
    """

    def __init__(self, normals: Floats, costs: Floats, low: Floats, high: Floats) -> None:
        count, size = costs.shape
        self.normals, self.steps = normals, 0
        self.weight = 1 / np.sqrt((normals**2).sum(axis=1).clip(min=1e-12))
        self.index, self.stuck = np.arange(count), np.zeros(count, dtype=bool)
        self.middle, self.reach = (high + low) / 2, (high - low) / 2
        self.held = np.where(costs >= 0, low[:, :size], high[:, :size])
        self.holding = np.tile(np.arange(size), (count, 1))
        """Which constraint each place holds, as a row of `normals`."""
        self.flip = np.where(costs >= 0, 2.0, -2.0) * self.reach[:, :size]
        """How far each held constraint would move if it went to its other bound."""
        self.price = abs(costs) + 0.0
        self.side = np.sign(self.flip)
        self.columns, self.updates = np.empty((2, count, STEPS_AT_ONCE, size))

    def find_worst(self) -> Flags:
        """Choose each LP's most violated constraint, and tell which LPs have come to an end."""
        columns, updates = self.columns[:, : self.steps], self.updates[:, : self.steps]
        self.point = self.held - _combine(_apply(updates, self.held), columns)
        offset = np.hstack([self.point, self.point @ self.normals[self.point.shape[1] :].T])
        offset -= self.middle
        score = abs(offset)
        score -= self.reach
        score -= FEASIBLE
        score *= self.weight
        self.worst = score.argmax(axis=1)
        chosen = np.arange(len(score)), self.worst
        self.sign = np.sign(offset[chosen])
        self.excess = abs(offset[chosen]) - self.reach[chosen]
        self.ended: Flags = ~(self.excess > FEASIBLE) | self.stuck
        return self.ended

    def multipliers(self, which: Flags, vectors: Floats) -> Floats:
        """LP × row: each row's part when a vector is written as a sum of the held constraints."""
        columns, updates = self.columns[which, : self.steps], self.updates[which, : self.steps]
        parts = np.zeros((len(vectors), len(self.normals)))
        in_basis = vectors - _combine(_apply(columns, vectors), updates)
        np.put_along_axis(parts, self.holding[which], in_basis, axis=1)
        return parts[:, vectors.shape[1] :]

    def ray(self, which: Flags) -> Floats:
        """LP × row: multipliers that show why the worst constraint cannot be met."""
        size, worst = self.held.shape[1], self.worst[which]
        own = worst[:, None] == np.arange(size, len(self.normals))
        return self.sign[which, None] * (self.multipliers(which, self.normals[worst]) - own)

    def keep(self, wanted: Flags) -> None:
        """The last LPs take the places of those that go, so that few factors have to move."""
        count = int(wanted.sum())
        holes, movers = np.flatnonzero(~wanted[:count]), count + np.flatnonzero(wanted[count:])
        for factors in (self.columns, self.updates):
            factors[holes, : self.steps] = factors[movers, : self.steps]
        self.columns, self.updates = self.columns[:count], self.updates[:count]
        chosen = "worst", "sign", "excess", "ended", "stuck"
        basis = "held", "holding", "flip", "price", "side"
        for name in ("index", "middle", "reach", *basis, *chosen):
            values = getattr(self, name)
            values[holes] = values[movers]
            setattr(self, name, values[:count])

    def _make_room(self) -> None:
        full = self.columns, self.updates
        shape = len(self.index), self.steps + STEPS_AT_ONCE, self.held.shape[1]
        self.columns, self.updates = np.empty((2, *shape))
        self.columns[:, : self.steps], self.updates[:, : self.steps] = full

    def pivot(self) -> None:
        """Hold the worst constraint, flip the bounds that are cheaper to flip, and release one."""
        each = np.arange(len(self.index))
        columns, updates = self.columns[:, : self.steps], self.updates[:, : self.steps]
        row = self.normals[self.worst]
        row -= _combine(_apply(columns, row), updates)
        helps = row * self.side
        helps *= -self.sign[:, None]
        usable = helps > PIVOT
        ratio = self.price / np.maximum(helps, PIVOT) + ~usable * 1e30
        order = ratio.argsort(axis=1)
        gain = helps * abs(self.flip) * usable
        relief = gain.take(order + each[:, None] * order.shape[1]).cumsum(axis=1)
        enough = relief >= (self.excess - FEASIBLE / 2)[:, None]
        self.stuck = ~enough[:, -1] | self.ended
        out = order[each, enough.argmax(axis=1)]
        step = np.where(self.stuck, 0, ratio[each, out])

        flips = np.nonzero(ratio < step[:, None])
        self.held[flips] += self.flip[flips]
        self.flip[flips] *= -1
        self.side[flips] *= -1
        helps *= step[:, None]
        self.price -= helps
        np.abs(self.price, out=self.price)

        live = np.flatnonzero(~self.stuck)
        slot, worst, sign = (live, out[live]), (live, self.worst[live]), self.sign[live]
        self.holding[slot] = self.worst[live]
        self.held[slot] = self.middle[worst] + sign * self.reach[worst]
        self.flip[slot] = -2 * sign * self.reach[worst]
        self.side[slot], self.price[slot] = np.sign(self.flip[slot]), step[live]

        column = -_combine(updates[each, :, out], columns)
        column[each, out] += 1
        scale = np.zeros(len(each))
        scale[live] = 1 / row[slot]
        row[each, out] -= 1
        if self.steps == self.columns.shape[1]:
            self._make_room()
        self.columns[:, self.steps], self.updates[:, self.steps] = column, row * scale[:, None]
        self.steps += 1


def _apply(factors: Floats, vectors: Floats) -> Floats:
    """LP × step: each factor's product with its LP's vector."""
    return (factors @ vectors[:, :, None])[:, :, 0]


def _combine(weights: Floats, factors: Floats) -> Floats:
    """LP × n: each LP's weighted sum of its factors."""
    return (weights[:, None, :] @ factors)[:, 0]
