"""The values that a MATLAB case holds, each with its place in the file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from tieline.errors import InputError


@dataclass(frozen=True, slots=True)
class Row:
    place: str
    values: list[float]


class Constant(Protocol):
    @property
    def place(self) -> str: ...

    @property
    def content(self) -> str:
        """A text or a single number as it stands. Empty only if the value is."""

    def rows(self) -> list[Row]:
        """As a matrix of numbers, or InputError."""

    def texts(self) -> list[str]:
        """The first cell of each row, as text."""


@dataclass(frozen=True)
class Given:
    """A value that needs no parsing: computed, or from a binary file."""

    place: str
    matrix: list[Row] | None = None
    labels: Sequence[str] = ()

    @property
    def content(self) -> str:
        numbers = [f"{row.values[0]:g}" for row in (self.matrix or [])[:1] if row.values]
        return next(iter([*self.labels, *numbers]), "")

    def rows(self) -> list[Row]:
        if self.matrix is None:
            raise InputError.at(self.place, "it must be a matrix of real numbers")
        return self.matrix

    def texts(self) -> list[str]:
        return list(self.labels)
