"""The three forms that a limit can take. x(t) is the region's state in period t."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.messages.security import BlockKind, SeamSide


class Limit:
    """One kind of limit, for all its members (units, branches, ...) in all periods."""

    breaches: ClassVar[tuple[BlockKind, BlockKind]]
    """What the diagnosis calls a value that is too low, and one that is too high."""
    across_periods: ClassVar[bool] = False
    by_period: ClassVar[tuple[str, ...]] = ()
    """The attributes that have a row for each period, or one row for all."""

    ids: list[str]
    """The members' names, for the operator."""

    def narrow(self, low: Floats, high: Floats) -> None:
        """Tighten these period × state bounds, in place, as far as the limit implies."""

    def window(self, periods: slice) -> Self:
        """The same limit in these periods only, counted from zero."""
        part = copy(self)
        for name in self.by_period:
            setattr(part, name, in_periods(getattr(self, name), periods))
        return part


Kinds = tuple[type[Limit], ...]
Table = TypeVar("Table", Floats, Ints)


def in_periods(table: Table, periods: slice | Ints) -> Table:
    """The rows of these periods. A table of one row holds in all, and broadcasts against them."""
    return table if len(table) == 1 else table[periods]


class Range(Limit):
    """low(t) ≤ x(t)[columns] ≤ high(t)."""

    by_period = ("low", "high")

    def __init__(self, ids: list[str], columns: slice, low: Floats, high: Floats) -> None:
        self.ids, self.columns, self.low, self.high = ids, columns, low, high

    def narrow(self, low: Floats, high: Floats) -> None:
        low[:, self.columns] = np.maximum(low[:, self.columns], self.low)
        high[:, self.columns] = np.minimum(high[:, self.columns], self.high)


class Equation(Limit):
    """matrix(t) @ x(t) = target(t)."""

    by_period = ("target", "topology")

    matrices: list[Any]
    """By topology: member × state, sparse. All have the same shape."""
    topology: Ints
    """By period."""
    target: Floats
    """Period × member."""

    def matrix(self, period: int) -> Any:
        return self.matrices[self.topology[period]]


def stacked(equations: Sequence[Equation], periods: Ints) -> tuple[Any, Floats]:
    """Several kinds as one matrix on the states of these periods, and one table of all targets."""
    numbers, first, which = np.unique(
        equations[0].topology[periods], return_index=True, return_inverse=True
    )
    blocks = [sparse.vstack([one.matrix(t) for one in equations], "csr") for t in periods[first]]
    if len(numbers) > 1:
        matrix = sparse.block_diag([blocks[one] for one in which], "csr")
    else:
        matrix = sparse.kron(sparse.eye_array(len(periods)), blocks[0], "csr")
    return matrix, np.hstack([one.target for one in equations])


class Instance(NamedTuple):
    """One member's limit in one period, as its operator would name it."""

    id: str
    period: int
    low_mw: float
    high_mw: float
    seam: SeamSide | None = None
    kind: BlockKind | None = None
    """Where it is not that of the limit as a whole."""
    lost: str | None = None


class Inequality(Limit, ABC):
    """low ≤ a weighted sum of states ≤ high. Few ever bind, so an LP adds a row only when needed.

    Flags say which rows are meant. They have a column per member, and the rows that `no_rows` gives
    them. `periods` are those of the LP, and `columns` its variables, as period × state.
    """

    @abstractmethod
    def no_rows(self, periods: Ints) -> Flags:
        """Flags that are all false."""

    def first_rows(self, periods: Ints) -> Flags:
        """The rows that an LP should have from the start."""
        return self.no_rows(periods)

    def all_rows(self, periods: Ints) -> Flags:
        return ~self.no_rows(periods)

    @abstractmethod
    def broken_rows(self, states: Floats, periods: Ints, present: Flags) -> Flags:
        """The rows to add because these states break them. None only if they break none."""

    @abstractmethod
    def entries(self, wanted: Flags, periods: Ints, columns: Ints) -> Any:
        """The sparse coefficients of the wanted rows, in the order of `np.nonzero(wanted)`."""

    @abstractmethod
    def bounds(self, wanted: Flags, periods: Ints) -> tuple[Floats, Floats]:
        """The least and the most of each of those rows."""

    @abstractmethod
    def instances(self, wanted: Flags, periods: Ints) -> list[Instance]:
        """What each of those rows stands for."""
