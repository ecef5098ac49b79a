"""An LP on period × state whose named limits may be exceeded at a price."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from tieline.arrays import Floats, Ints
from tieline.lp import LinearProgram, Solution
from tieline.messages.security import Block, BlockKind, SeamSide
from tieline.tolerances import IMPORT_DECIMALS, OVERLOAD_MW

NONZERO_DUAL = 1e-6


@dataclass(frozen=True)
class Label:
    """What a row of the LP stands for. The kinds name a breach of each side."""

    kinds: tuple[BlockKind, BlockKind]
    name: str
    period: int
    low: float | None = None
    high: float | None = None
    seam: SeamSide | None = None
    kind: BlockKind | None = None
    """In place of either of `kinds`."""
    lost: str | None = None

    def block(self, upper: bool, excess_mw: float) -> Block:
        return Block(
            kind=self.kind or self.kinds[upper],
            name=self.name,
            period=self.period,
            limit_mw=self.high if upper else self.low,
            excess_mw=round(excess_mw, IMPORT_DECIMALS) if excess_mw > OVERLOAD_MW else 0.0,
            seam=self.seam,
            lost=self.lost,
        )


class ElasticProgram:
    """Minimises the priced excess over its limits. Bounds and equations always hold."""

    def __init__(self, low: Floats, high: Floats) -> None:
        self.lp = LinearProgram()
        self.state = self.lp.add_columns(0.0, low, high)
        self._limits: list[tuple[Label, int, Ints]] = []
        self._rows: list[tuple[Any, Ints]] = []

    def in_periods(self, periods: list[int], coefficients: Floats) -> Any:
        rows, columns = np.nonzero(abs(coefficients) > 1e-11)
        where = rows, self.state[periods][rows, columns]
        shape = len(periods), self.state.size
        return sparse.csr_array((coefficients[rows, columns], where), shape)

    def add_equations(self, entries: Any, values: Floats) -> None:
        self._rows.append((entries, self.lp.add_rows(entries, values, values)))

    def add_limits(
        self,
        entries: Any,
        low: Floats,
        high: Floats,
        limits: list[Label],
        price: Floats | float = 1.0,
    ) -> Ints:
        rows = self.lp.add_rows(entries, low, high)
        signs = np.tile([1.0, -1.0], len(rows)), (rows.repeat(2), np.arange(2 * len(rows)))
        columns = sparse.csc_array(signs, (rows.max(initial=0) + 1, 2 * len(rows)))
        slacks = self.lp.add_columns(
            np.ones((len(rows), 2)) * np.reshape(price, (-1, 1)), 0, np.inf, columns
        )
        self._rows.append((entries, rows))
        self._limits += zip(limits, rows.tolist(), slacks, strict=True)
        return slacks

    def conflict(self, solution: Solution) -> list[Block]:
        found = [
            limit.block(bool(solution.duals[row] < 0), solution.values[slacks].sum())
            for limit, row, slacks in self._limits
            if abs(solution.duals[row]) > NONZERO_DUAL
        ]
        return [block for block in found if block.excess_mw or block.limit_mw is not None]

    def pull(self, solution: Solution) -> Floats:
        """Period × state: how much excess a MW more of each would save, were its bound lifted."""
        total = sum(entries.T @ solution.duals[rows] for entries, rows in self._rows)
        return np.reshape(total, self.state.shape)
