"""The best mix of the published vertices, with its prices and what it leaves unmatched."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tieline.arrays import Floats
from tieline_coordinator.method import interior
from tieline_coordinator.method.coupling import Coupling
from tieline_coordinator.method.hull import Hull, Positions
from tieline_coordinator.method.program import Block, MixProgram, Rows

NET_COST, FLOW_COST, SWING_COST = 3e-4, 1e-4, 5e-5
"""Per MW of a region's net import, a tie's flow, and its change between periods, as a share of the
scale of prices. They pick the calmest of the best schedules and are too small to change which."""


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


class Master:
    def __init__(self, coupling: Coupling, hulls: Sequence[Hull], periods: int) -> None:
        self.coupling, self.hulls, self.periods = coupling, hulls, periods
        self._border_rows = [coupling.border_rows(hull.region, hull.ties) for hull in hulls]
        self._rest_mw = np.clip(0, coupling.min_flow_mw, coupling.max_flow_mw)
        self._first = len(coupling.ties) + len(hulls)
        """The rows of swings and net imports come before the coupling rows."""

    def solve(self, penalty: float) -> Mix:
        """A row that cannot hold costs `penalty` per MW."""
        sets = [[one.working_set() for one in hull.envelopes] for hull in self.hulls]
        blocks = list(map(self._block, self.hulls, self._border_rows, sets))
        program = MixProgram(self._rows(penalty), blocks)
        x, y = interior.minimise(program)
        flows, _, envelopes, *shares = program.variables(x)
        weights = [
            hull.scattered(
                sets[one], blocks[one].exact(shares[one], envelopes[program.owner == one])
            )
            for one, hull in enumerate(self.hulls)
        ]
        borders = [hull.mixed_border(own) for hull, own in zip(self.hulls, weights, strict=True)]
        flow_mw = self._rest_mw + program.net_flows(flows)
        duals = program.duals(y)[0][:, self._first :]
        prices = [-duals @ rows for rows in self._border_rows]
        return Mix(flow_mw, self._mismatch_mw(flow_mw, borders), duals, weights, borders, prices)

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

    def _block(self, hull: Hull, border_rows: Floats, sets: list[Positions]) -> Block:
        touched = np.flatnonzero(border_rows.any(axis=1))
        chosen = list(zip(hull.envelopes, sets, strict=True))
        entries = [one.border[where] @ border_rows[touched].T for one, where in chosen]
        return Block(self._first + touched, entries, [one.z[where] for one, where in chosen])

    def _mismatch_mw(self, flow_mw: Floats, borders: list[Floats]) -> Floats:
        missing = self.coupling.target - flow_mw @ self.coupling.flow_rows.T
        for border, rows in zip(borders, self._border_rows, strict=True):
            missing -= border @ rows.T
        return abs(missing) @ self.coupling.row_ties
