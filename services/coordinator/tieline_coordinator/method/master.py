"""The coordination LP (51)-(59), solved by pricing the published vertices into a small LP."""

import os, time
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tieline.arrays import Floats, Ints
from tieline.lp import LinearProgram, Solution
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.hull import Hull

E = lambda k, d: type(d)(os.environ.get(k, d))
EXCHANGE_COST = 1e-4
SWING_COST = 1e-4
WORTHWHILE = 1e-6


class Master:
    def __init__(self, coupling: Coupling, hulls: Sequence[Hull], periods: int) -> None:
        self.coupling, self.periods, self.lp = coupling, periods, LinearProgram()
        lp, every = self.lp, sparse.eye_array(periods)
        target = np.tile(coupling.target, periods)
        self.rows = lp.add_rows(sparse.csr_array((len(target), 1)), target, target).reshape(periods, -1)
        zero = np.zeros((periods, 1))
        least, most = coupling.min_flow_mw + zero, coupling.max_flow_mw + zero
        flows = sparse.kron(every, coupling.flow_rows)
        self.forward = lp.add_columns(EXCHANGE_COST, least.clip(min=0), most.clip(min=0), flows)
        self.backward = lp.add_columns(EXCHANGE_COST, (-most).clip(min=0), (-least).clip(min=0), -flows)
        offsets = sparse.kron(every, coupling.offset_rows)
        lp.add_columns(np.zeros(offsets.shape[1]), -np.inf, np.inf, offsets)
        each = sparse.eye_array(self.rows.size)
        self.over = lp.add_columns(np.zeros(self.rows.shape), 0, np.inf, each)
        self.under = lp.add_columns(np.zeros(self.rows.shape), 0, np.inf, -each)
        self.pools = [Pool(lp, hull, coupling, self.rows) for hull in hulls]
        if E("SWING", 0):
            self._add_swings()

    def _add_swings(self) -> None:
        cost = np.full(self.forward[1:].shape, SWING_COST)
        rise, fall = self.lp.add_columns(cost, 0, np.inf), self.lp.add_columns(cost, 0, np.inf)
        now = [(1, self.forward[1:]), (-1, self.backward[1:])]
        before = [(-1, self.forward[:-1]), (1, self.backward[:-1])]
        self.lp.add_sums([*now, *before, (-1, rise), (1, fall)], 0, 0)

    def solve(self, penalty: float) -> Solution:
        self.lp.set_costs(np.stack([self.over, self.under]), penalty)
        for pool in self.pools:
            pool.open_envelopes()
        while True:
            t = time.process_time()
            solution = self.lp.solve("primal" if getattr(self,"warm",0) else "dual"); self.warm=1
            added = sum([pool.price(solution.duals) for pool in self.pools])
            if E("V", 0): print("  master", solution.objective, added, round(time.process_time() - t, 2), self.lp._highs.getInfo().simplex_iteration_count)
            if not added:
                return solution


class Pool:
    """One region's weights: on its envelopes, and on those vertices that have been priced in."""

    def __init__(self, lp: LinearProgram, hull: Hull, coupling: Coupling, rows: Ints) -> None:
        self.lp, self.hull = lp, hull
        border_rows = coupling.border_rows(hull.region, hull.ties)
        touched = border_rows.any(axis=1)
        self._to_rows, self._rows = border_rows[touched].T, rows[:, touched]
        self._whole = lp.add_rows(sparse.csr_array((1, 1)), 1, 1)
        self._convexity = np.zeros((len(rows), 0), dtype=np.int32)
        self._column: list[Ints] = [np.zeros(0, dtype=int) for _ in rows]

    def open_envelopes(self) -> None:
        periods, known = self._convexity.shape
        new = self.hull.envelopes - known
        if not new:
            return
        entries = sparse.csr_array((np.ones(new), (np.repeat(self._whole, new), np.arange(new))))
        weights = self.lp.add_columns(np.zeros(new), 0, np.inf, entries)
        rows = self.lp.add_sums([(-1, np.tile(weights, (periods, 1)))], 0, 0)
        self._convexity = np.hstack([self._convexity, rows])
        first = []
        for period, envelope in enumerate(self.hull.envelope):
            missing = len(envelope) - len(self._column[period])
            self._column[period] = np.pad(self._column[period], (0, missing), constant_values=-1)
            first.append(np.unique(envelope, return_index=True)[1][known:])
        self._admit(first)

    def price(self, duals: Floats) -> int:
        chosen = []
        for period, envelope in enumerate(self.hull.envelope):
            prices = self._to_rows @ duals[self._rows[period]]
            reduced = self.hull.z[period] - self.hull.border[period] @ prices
            reduced -= duals[self._convexity[period]][envelope]
            better = np.flatnonzero((reduced < -WORTHWHILE) & (self._column[period] < 0))
            order = better[np.lexsort((reduced[better], envelope[better]))]
            rank = np.arange(len(order)) - np.searchsorted(envelope[order], envelope[order])
            chosen.append(order[rank < E("ADD", 3)])
        return self._admit(chosen)

    def _admit(self, chosen: list[Ints]) -> int:
        hull, counts = self.hull, [len(vertices) for vertices in chosen]
        if not sum(counts):
            return 0
        period = np.repeat(np.arange(len(chosen)), counts)
        border, z, envelope = (
            np.concatenate([values[vertices] for values, vertices in zip(table, chosen, strict=True)])
            for table in (hull.border, hull.z, hull.envelope)
        )
        data = np.column_stack([border @ self._to_rows, np.ones(len(z))])
        rows = np.column_stack([self._rows[period], self._convexity[period, envelope]])
        starts = np.arange(len(z) + 1) * rows.shape[1]
        entries = sparse.csc_array((data.ravel(), rows.ravel(), starts))
        columns = self.lp.add_columns(z, 0, np.inf, entries)
        for known, vertices, new in zip(self._column, chosen, np.split(columns, np.cumsum(counts)), strict=False):
            known[vertices] = new
        return len(z)

    def mix(self, values: Floats, table: list[Floats]) -> Floats:
        """The weighted sum of a per-vertex table, in each period."""
        return np.array([values[column[column >= 0]] @ rows[column >= 0] for column, rows in zip(self._column, table, strict=True)])
