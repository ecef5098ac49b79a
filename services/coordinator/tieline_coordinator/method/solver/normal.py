"""The normal equations of the coordination LP, solved by its blocks."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import lapack, lu_solve

from tieline.arrays import Floats, joined
from tieline_coordinator.method.solver.chain import Chain

if TYPE_CHECKING:
    from tieline_coordinator.method.solver.program import MixProgram, Variables


class NormalEquations:
    """A diag(weights) Aᵀ y = r.

    Once each envelope's vertices are centred on their weighted mean, the periods form a chain.
    Only the envelope weights join them further, and those are few enough for a dense system.
    A margin and the room above it are treated like the two vertices of an envelope.
    """

    def __init__(self, program: "MixProgram", weights: Floats) -> None:
        self._program, parts = program, program.variables(weights)
        self._linked = program.margin_rows.stop
        """How many of a period's rows reach back into the period before."""
        self._room_totals = parts.margins.sum(axis=0)
        self._margin_shares = parts.margins[0] / self._room_totals
        gram, links = self._without_vertices(parts)
        self._add_vertices(parts, gram, links)
        self._chain = Chain(gram, links)
        pulls = self._means.copy()
        pulls[1:, : self._linked] += self._next_means[:-1]
        most, rows = program.margins.most, np.r_[program.margin_rows]
        brought = np.zeros((program.periods, program.height))
        program.add_margins(brought, most * self._margin_shares)
        pulls[:, rows, program.margins.envelope] += brought[:, rows]
        self._pulls = self._chain.forward(pulls).reshape(-1, len(program.owner))
        stiffness = self._pulls.T @ self._pulls
        stiffness += np.diag(1 / parts.envelope_weights + (1 / self._totals).sum(axis=0))
        stiffness += np.diag(program.by_envelope(most**2 / self._room_totals))
        member = np.eye(program.regions)[program.owner]
        bordered = np.block([[stiffness, -member], [member.T, np.zeros((member.shape[1],) * 2)]])
        scale = 1 / np.sqrt(stiffness.diagonal())
        self._scale = np.concatenate([scale, 1 / np.sqrt(scale**2 @ member)])
        *self._dense, singular = lapack.dgetrf(bordered * self._scale * self._scale[:, None])
        if singular:
            raise np.linalg.LinAlgError("rounding has made the envelopes' system singular")

    def _without_vertices(self, parts: "Variables") -> tuple[Floats, Floats]:
        """Each period's own block, and the block that joins the next period's first rows to it."""
        program, rows, carry = self._program, self._program.rows, self._program.margins.carry
        net, swings = (abs(program.signs) * parts.flows).sum(axis=0), slice(program.swings)
        gram = np.zeros((program.periods, program.height, program.height))
        for number, (touched, products) in enumerate(program.flow_products):
            alike = np.flatnonzero(rows.flow.topology == number)
            gram.reshape(program.periods, -1)[alike[:, None], touched] = net[alike] @ products
        links = np.zeros((program.periods, self._linked, program.height))
        links[:, swings] = -gram[:, swings]
        gram[1:, swings, swings] -= links[:-1, swings, swings]
        if parts.boxes.size:
            weighted = rows.boxes.each[rows.boxes.topology] * program.boxed(parts.boxes)[:, None]
            gram += rows.boxes.times(weighted)
        diagonal, margins = np.einsum("tii->ti", gram), np.r_[program.margin_rows]
        scatter = self._margin_shares * parts.margins[1]
        diagonal += parts.slacks.sum(axis=0)
        diagonal[:, margins] += scatter
        diagonal[1:, margins] += carry**2 * scatter[:-1]
        links[:, margins, margins] = -carry * scatter
        return gram, links

    def _add_vertices(self, parts: "Variables", gram: Floats, links: Floats) -> None:
        program = self._program
        self._totals = np.empty((program.periods, len(program.owner)))
        self._means = np.zeros((program.periods, program.height, len(program.owner)))
        self._next_means = np.zeros((program.periods, self._linked, len(program.owner)))
        blocks = zip(program.blocks, parts.vertex_weights, program.envelopes, strict=True)
        for block, share, own in blocks:
            self._totals[:, own] = totals = block.sums(share)
            means, scatter = block.moments(share, totals)
            rows, later, split = block.rows, block.next_rows, len(block.rows)
            self._means[:, rows[:, None], own] = means[:, :split]
            places = (rows[:, None] * program.height + rows).ravel()
            for own_gram, own_scatter in zip(gram, scatter[:, :split, :split], strict=True):
                own_gram.ravel()[places] += own_scatter.ravel()
            if len(later):
                self._next_means[:, later[:, None], own] = means[:, split:]
                gram[1:, later[:, None], later] += scatter[:-1, split:, split:]
                links[:, later[:, None], rows] += scatter[:, split:, :split]

    def solve(self, right: Floats) -> Floats:
        program, most = self._program, self._program.margins.most
        rows, mixes, rooms, wholes = program.by_row(right)
        centred = rows[:, :, None] - self._means @ mixes[:, :, None]
        centred[1:, : self._linked] -= self._next_means[:-1] @ mixes[:-1, :, None]
        program.add_margins(centred[..., 0], -self._margin_shares * rooms)
        pushed = self._chain.forward(centred)
        drive = pushed.ravel() @ self._pulls - (mixes / self._totals).sum(axis=0)
        drive -= program.by_envelope(most * rooms / self._room_totals)
        scaled = self._scale * np.concatenate([drive, wholes])
        solved = self._scale * lu_solve(self._dense, scaled, check_finite=False)
        moves, regions = solved[: len(drive)], solved[len(drive) :]
        prices = self._chain.backward(pushed - (self._pulls @ moves).reshape(pushed.shape))
        envelopes = (mixes + moves) / self._totals - (prices.mT @ self._means)[:, 0]
        envelopes[:-1] -= (prices[1:, : self._linked].mT @ self._next_means[:-1])[:, 0]
        margins = (rooms + most * moves[program.margins.envelope]) / self._room_totals
        margins -= self._margin_shares * program.priced_margins(prices[..., 0])
        return joined([prices, envelopes, margins, regions])
