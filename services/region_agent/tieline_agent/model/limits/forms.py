"""The three forms that a limit can take. x(t) is the region's state in period t."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.messages.security import BlockKind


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


def in_periods(table: Floats, periods: slice | Ints) -> Floats:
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
    """matrix @ x(t) = target(t)."""

    by_period = ("target",)

    matrix: Any
    """Member × state, sparse."""
    target: Floats
    """Period × member."""


def stacked(equations: Sequence[Equation]) -> tuple[Any, Floats]:
    """Several kinds as one matrix and one table of targets."""
    matrix = sparse.vstack([one.matrix for one in equations], "csr")
    return matrix, np.hstack([one.target for one in equations])


class Instance(NamedTuple):
    """One member's limit in one period, as its operator would name it."""

    id: str
    period: int
    low_mw: float
    high_mw: float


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
    def entries(self, wanted: Flags, columns: Ints) -> Any:
        """The sparse coefficients of the wanted rows, in the order of `np.nonzero(wanted)`."""

    @abstractmethod
    def bounds(self, wanted: Flags, periods: Ints) -> tuple[Floats, Floats]:
        """The least and the most of each of those rows."""

    @abstractmethod
    def instances(self, wanted: Flags, periods: Ints) -> list[Instance]:
        """What each of those rows stands for."""
