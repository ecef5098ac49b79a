"""The best mix of the published vertices, with its prices and what it leaves unmatched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tieline.arrays import Floats
from tieline_coordinator.method import interior
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.hull import Hull
from tieline_coordinator.method.program import Block, MixProgram, Rows

NET_COST, FLOW_COST, SWING_COST = 3e-5, 1e-5, 5e-6
"""Per MW of a region's net import, a tie's flow, and its change between periods, as a share of the
scale of prices. They pick the calmest of the best schedules and are too small to change which."""
NEGLIGIBLE = 1e-5
"""Pricing stops when the vertices left out could gain less than this share of the objective."""
PRICING_PASSES = 8


@dataclass(frozen=True)
class Mix:
    """Every array's first axis is the period."""

    flow_mw: Floats
    mismatch_mw: Floats
    """By tie, from the mixed borders themselves and not from the solver's word."""
    duals: Floats
    """By coupling row."""
    weights: list[list[Floats]]
    """By region and envelope, for each vertex. They sum to exactly the envelope's weight."""
    borders: list[Floats]
    prices: list[Floats]
    """By region: what each import and angle costs it."""
    z: list[float]
    """By region, summed over the periods."""
    curtailment_mw: list[float]


class Master:
    """`scale` is the size of a typical price, in z per MW. The LP sees z divided by it."""

    def __init__(
        self, coupling: Coupling, hulls: Sequence[Hull], periods: int, scale: float
    ) -> None:
        self.coupling, self.hulls, self.periods, self.scale = coupling, hulls, periods, scale
        self._border_rows = [coupling.border_rows(hull.region, hull.ties) for hull in hulls]
        self._rest_mw = np.clip(0, coupling.min_flow_mw, coupling.max_flow_mw)
        self._first = len(coupling.ties) + len(hulls)
        """The rows of swings and net imports come before the coupling rows."""

    def solve(self, penalty: float, earlier: Mix | None = None) -> Mix:
        """The optimum over all vertices, where a row that cannot hold costs `penalty` per MW.

        The LP starts from the new vertices and those that served the earlier mix. The others are
        priced in, with no further message, until they could gain less than this round has.
        """
        if earlier:
            for hull, used, prices in zip(self.hulls, earlier.weights, earlier.prices, strict=True):
                hull.narrow(used, prices)
        for _ in range(PRICING_PASSES):
            mix = self._solve_admitted(penalty)
            gain = sum(map(Hull.price_in, self.hulls, mix.prices))
            total = abs(sum(mix.z)) + self.scale * (1 + penalty * mix.mismatch_mw.sum())
            progress = abs(sum(earlier.z) - sum(mix.z)) if earlier else 0.0
            if gain <= max(NEGLIGIBLE * total, progress):
                break
        return mix

    def _solve_admitted(self, penalty: float) -> Mix:
        blocks = list(map(self._block, self.hulls, self._border_rows))
        program = MixProgram(self._rows(penalty), blocks)
        x, y = interior.minimise(program)
        flows, _, envelopes, *shares = program.variables(x)
        weights = [
            hull.everywhere(blocks[one].exact(shares[one], envelopes[program.owner == one]))
            for one, hull in enumerate(self.hulls)
        ]
        mixed = list(map(Hull.mixed, self.hulls, weights))
        borders = [table[:, :-2] for table in mixed]
        flow_mw = self._rest_mw + program.net_flows(flows)
        duals = self.scale * program.duals(y)[0][:, self._first :]
        return Mix(
            flow_mw=flow_mw,
            mismatch_mw=self._mismatch_mw(flow_mw, borders),
            duals=duals,
            weights=weights,
            borders=borders,
            prices=[-duals @ rows for rows in self._border_rows],
            z=[float(table[:, -2].sum()) for table in mixed],
            curtailment_mw=[float(table[:, -1].sum()) for table in mixed],
        )

    def _rows(self, penalty: float) -> Rows:
        coupling, ties = self.coupling, self.coupling.ties
        arriving = [
            [(t.to_region == h.region) - (t.from_region == h.region) for t in ties]
            for h in self.hulls
        ]
        flow = np.vstack([np.eye(len(ties)), arriving, coupling.flow_rows])
        target = np.concatenate([np.zeros(self._first), coupling.target])
        target[len(ties) :] -= flow[len(ties) :] @ self._rest_mw
        counts = len(ties), len(self.hulls), len(coupling.target)
        caps = np.array(
            [coupling.max_flow_mw - self._rest_mw, self._rest_mw - coupling.min_flow_mw]
        )
        costs = np.repeat([SWING_COST, NET_COST, penalty], counts)
        return Rows(flow, np.tile(target, (self.periods, 1)), costs, FLOW_COST, caps)

    def _block(self, hull: Hull, border_rows: Floats) -> Block:
        touched = np.flatnonzero(border_rows.any(axis=1))
        tables = [envelope.working_set() for envelope in hull.envelopes]
        entries = [table[..., :-2] @ border_rows[touched].T for table in tables]
        return Block(self._first + touched, entries, [t[..., -2] / self.scale for t in tables])

    def _mismatch_mw(self, flow_mw: Floats, borders: list[Floats]) -> Floats:
        missing = self.coupling.target - flow_mw @ self.coupling.flow_rows.T
        for border, rows in zip(borders, self._border_rows, strict=True):
            missing -= border @ rows.T
        return abs(missing) @ self.coupling.row_ties
