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
from tieline.arrays import Flags, Floats, Ints
from tieline.errors import InfeasibleError
from tieline.lp import FEASIBLE
from tieline.stopping import stop_if_asked
from tieline_agent.solvers.bases import EMPTY, Bases

PIVOT = 1e-8
"""A smaller pivot is rounding noise, and dividing by it would ruin the basis."""
NO_COST = 1e-11
"""So is a smaller reduced cost."""
OPTIMAL = 1e-6
"""The most by which an objective may exceed its proven bound, as a share of the objective's span
over the bounds of x."""


class Attempt(NamedTuple):
    """An LP that is neither optimal nor infeasible is one on which the method has failed."""

    points: Floats
    optimal: Flags
    infeasible: Flags


def minimise(
    costs: Floats, rows: Floats, low: Floats, high: Floats, bases: Bases | None = None
) -> tuple[Floats, Flags]:
    """Minimise cost · x subject to low ≤ (x, rows @ x) ≤ high, for each row of costs and bounds.

    The bounds must be finite. Returns the points, and which of them are solutions: the other LPs
    are infeasible. The LPs start from `bases`, and leave their last ones there. One that fails from
    there starts again cold, and one that this method cannot settle at all goes to a library.
    """
    stop_if_asked()
    size = costs.shape[1]
    points, solved, infeasible = attempt(costs, rows, low, high, bases)
    if bases is not None and (failed := ~solved & ~infeasible).any():
        cold = Bases.cold(int(failed.sum()), size)
        again = attempt(costs[failed], rows, low[failed], high[failed], cold)
        (points[failed], solved[failed], infeasible[failed]), bases[failed] = again, cold
    for one in np.flatnonzero(~solved & ~infeasible):
        bounds = low[one, :size], high[one, :size]
        row_bounds = low[one, size:], high[one, size:]
        with suppress(InfeasibleError):
            points[one] = fallback.solve(costs[one], bounds, rows, row_bounds).values
            solved[one] = True
    return points, solved


def attempt(
    costs: Floats, rows: Floats, low: Floats, high: Floats, bases: Bases | None = None
) -> Attempt:
    """The same LPs by our own method alone."""
    count, size = costs.shape
    bases = Bases.cold(count, size) if bases is None else bases
    points = np.zeros((count, size))
    duals, rays = np.zeros((2, count, len(rows)))
    if size and count:
        batch = _Batch(rows, costs, low, high, bases[np.arange(count)])
        for _ in range(4 * size + 20):
            ended = batch.find_worst()
            if ended.sum() * 5 >= len(ended):
                done = batch.index[ended]
                points[done], duals[done], bases[done] = batch.results(ended, costs[done])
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
    """The unfinished LPs, each at a basis whose reduced costs suit the bounds that it holds.

    A place is what can be held at a bound: a variable, a spare one, or the row in a slot. The
    matrix and x end in that spare variable, and the matrix in a spare row. They are zero, so that
    an EMPTY slot can be read like any other.
    """

    def __init__(
        self, rows: Floats, costs: Floats, low: Floats, high: Floats, bases: Bases
    ) -> None:
        count, size = costs.shape
        self.index, self.stuck, self.bases = np.arange(count), np.zeros(count, dtype=bool), bases
        self.matrix, self.first_slot = _with_spare(_with_spare(rows).T).T.copy(), size + 1
        self.weight = 1 / np.sqrt((self.matrix**2).sum(axis=1).clip(min=1e-12))
        self.low, self.high = _with_spare(low[:, :size]), _with_spare(high[:, :size])
        self.row_low, self.row_high = _with_spare(low[:, size:]), _with_spare(high[:, size:])
        each, costs = self.index[:, None], _with_spare(costs)
        duals = _times(costs[each, bases.columns], bases.inverse)
        reduced = np.hstack([costs - self._by_row(duals, bases.rows) @ self.matrix, duals])
        at_high = reduced < -NO_COST
        at_high[:, :size] |= bases.at_high & (reduced[:, :size] < NO_COST)
        least = np.hstack([self.low, self.row_low[each, bases.rows]])
        most = np.hstack([self.high, self.row_high[each, bases.rows]])
        self.held = np.where(at_high, most, least)
        """LP × place. A basic variable's value stands here too."""
        self.flip = np.where(at_high, least, most) - self.held
        """How far each would move if it went to its other bound. Zero if it is basic."""
        self.flip[:, : self.first_slot][each, bases.columns] = 0
        self.side, self.price = np.sign(self.flip), abs(reduced)

    def _by_row(self, values: Floats, rows: Ints) -> Floats:
        """From LP × row slot to LP × row."""
        spread = np.zeros((len(values), len(self.matrix)))
        spread[np.arange(len(values))[:, None], rows] = values
        return spread

    def find_worst(self) -> Flags:
        """Choose each LP's most violated constraint, and tell which LPs have come to an end."""
        bases, lps = self.bases, np.arange(len(self.index))
        each, x = lps[:, None], self.held[:, : self.first_slot]
        missing = self.held[:, self.first_slot :] - (x @ self.matrix.T)[each, bases.rows]
        basic = x[each, bases.columns] + _times(missing, bases.inverse.mT)
        x[each, bases.columns] = basic
        values = np.hstack([x @ self.matrix.T, basic])
        over = values - np.hstack([self.row_high, self.high[each, bases.columns]])
        under = np.hstack([self.row_low, self.low[each, bases.columns]]) - values
        score = np.maximum(over, under) - FEASIBLE
        score[:, : len(self.matrix)] *= self.weight
        self.worst = score.argmax(axis=1)
        """A row, or after the rows a column slot."""
        over, under = over[lps, self.worst], under[lps, self.worst]
        self.sign, self.excess = np.where(over > under, 1.0, -1.0), np.maximum(over, under)
        self.ended: Flags = ~(self.excess > FEASIBLE) | self.stuck
        return self.ended

    def results(self, which: Flags, costs: Floats) -> tuple[Floats, Floats, Bases]:
        """The points, the rows' duals and the bases of some LPs."""
        bases, size = self.bases[which], costs.shape[1]
        bases.at_high = self.side[which, :size] < 0
        basic_costs = np.take_along_axis(costs, bases.columns, axis=1)
        duals = self._by_row(_times(basic_costs, bases.inverse), bases.rows)
        return self.held[which, :size], duals[:, :-1], bases

    def _worst_in_basis(self) -> tuple[Floats, Floats]:
        """The worst constraint's slope in each held row, and multipliers on all rows with which
        the matrix gives its slope in each variable that is not basic."""
        bases, height = self.bases, len(self.matrix)
        row = np.where(self.worst < height, self.worst, EMPTY)
        normal = self.matrix[row[:, None], bases.columns]
        normal += self.worst[:, None] == np.arange(height, height + bases.slots)
        in_rows = _times(normal, bases.inverse)
        multipliers = self._by_row(-in_rows, bases.rows)
        multipliers[np.arange(len(row)), row] += 1
        return in_rows, multipliers

    def ray(self, which: Flags) -> Floats:
        """LP × row: multipliers that show why the worst constraint cannot be met."""
        return (-self.sign[:, None] * self._worst_in_basis()[1])[which, :-1]

    def keep(self, wanted: Flags) -> None:
        chosen = "worst", "sign", "excess", "ended", "stuck"
        bounds = "low", "high", "row_low", "row_high"
        for name in ("index", "bases", "held", "flip", "price", "side", *bounds, *chosen):
            setattr(self, name, getattr(self, name)[wanted])

    def pivot(self) -> None:
        """Hold the worst constraint, flip the bounds that are cheaper to flip, and release one."""
        row_slot, column_slot = self.bases.free_slots()
        if more := self.first_slot + self.bases.slots - self.held.shape[1]:
            for name in ("held", "flip", "price", "side"):
                setattr(self, name, _with_spare(getattr(self, name), more))
        in_rows, multipliers = self._worst_in_basis()
        slopes = np.hstack([multipliers @ self.matrix, in_rows])
        released, step = self._ratio_test(slopes)
        live = np.flatnonzero(~self.stuck)
        scale = np.zeros(len(step))
        scale[live] = 1 / slopes[live, released[live]]
        place = self._exchange(in_rows, scale, released, row_slot, column_slot)
        self._hold(live, released[live], place[live], step[live])

    def _ratio_test(self, slopes: Floats) -> tuple[Ints, Floats]:
        """The place to release and the step in the prices. It makes that step, and the flips."""
        lps, needed = np.arange(len(slopes)), self.excess - FEASIBLE / 2
        helps = slopes * self.side
        helps *= -self.sign[:, None]
        useless = helps <= PIVOT
        ratio = self.price / np.maximum(helps, PIVOT)
        ratio[useless] = np.inf
        released = ratio.argmin(axis=1)
        self.stuck = self.ended | useless[lps, released]
        relief = (helps[lps, released] * abs(self.flip[lps, released])).clip(min=0)
        if len(far := np.flatnonzero((relief < needed) & ~self.stuck)):
            order = ratio[far].argsort(axis=1)
            gains = abs(self.flip[far]) * helps[far] * ~useless[far]
            gains = gains.take(order + np.arange(0, order.size, order.shape[1])[:, None])
            enough = gains.cumsum(axis=1) >= needed[far, None]
            count, self.stuck[far] = enough.argmax(axis=1), ~enough[:, -1]
            released[far] = order[np.arange(len(far)), count]
            which, rank = np.nonzero(np.arange(count.max()) < count[:, None])
            flips = far[which], order[which, rank]
            self.held[flips] += self.flip[flips]
            self.flip[flips] *= -1
            self.side[flips] *= -1
        step = np.where(self.stuck, 0, ratio[lps, released])
        helps *= step[:, None]
        self.price -= helps
        np.abs(self.price, out=self.price)
        return released, step

    def _exchange(
        self, in_rows: Floats, scale: Floats, released: Ints, row_slot: Ints, column_slot: Ints
    ) -> Ints:
        """Change the bases, and return the place of what is now held.

        The inverse gains (moves − e) ⊗ (in_rows − f) × scale. Here `moves` is how the basic
        variables give way to what is released, e marks the column slot of a variable that becomes
        basic, and f the row slot of a row that becomes held.
        """
        bases, height, live = self.bases, len(self.matrix), scale != 0
        frees_row, holds_row = released >= self.first_slot, self.worst < height
        row_slot = np.where(frees_row, released - self.first_slot, row_slot)
        column_slot = np.where(holds_row, column_slot, self.worst - height)
        column = self.matrix[bases.rows, np.where(frees_row, EMPTY, released)[:, None]]
        column[frees_row, row_slot[frees_row]] = -1
        moves = _times(column, bases.inverse.mT)
        moves[~frees_row, column_slot[~frees_row]] -= 1
        in_rows[holds_row, row_slot[holds_row]] -= 1
        bases.inverse += np.einsum("li,lj->lij", moves * scale[:, None], in_rows)
        leaving = bases.columns[np.arange(len(live)), column_slot]
        enters, joins = live & ~frees_row, live & holds_row
        bases.columns[enters, column_slot[enters]] = released[enters]
        bases.rows[joins, row_slot[joins]] = self.worst[joins]
        if len(gone := np.flatnonzero(live & frees_row & ~holds_row)):
            bases.rows[gone, row_slot[gone]] = bases.columns[gone, column_slot[gone]] = EMPTY
            bases.inverse[gone, column_slot[gone]] = bases.inverse[gone, :, row_slot[gone]] = 0
        return np.where(holds_row, self.first_slot + row_slot, leaving)

    def _hold(self, lps: Ints, released: Ints, place: Ints, price: Floats) -> None:
        self.flip[lps, released] = self.side[lps, released] = 0
        is_row, rising = place >= self.first_slot, self.sign[lps] > 0
        row, column = np.where(is_row, self.worst[lps], EMPTY), np.where(is_row, EMPTY, place)
        least = self.row_low[lps, row] + self.low[lps, column]
        most = self.row_high[lps, row] + self.high[lps, column]
        self.held[lps, place] = np.where(rising, most, least)
        self.flip[lps, place] = flip = np.where(rising, least - most, most - least)
        self.side[lps, place], self.price[lps, place] = np.sign(flip), price


def _with_spare(table: Floats, columns: int = 1) -> Floats:
    return np.hstack([table, np.zeros((len(table), columns))])


def _times(vectors: Floats, matrices: Floats) -> Floats:
    """Each LP's vector times its matrix."""
    return (vectors[:, None, :] @ matrices)[:, 0]
