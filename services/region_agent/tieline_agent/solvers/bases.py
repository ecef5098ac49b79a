"""The bases of many LPs that share their rows, kept small: few rows are ever at a limit."""

from dataclasses import dataclass, fields

import numpy as np

from tieline.arrays import Flags, Floats, Ints

EMPTY = -1
SLOTS_AT_ONCE = 4


@dataclass
class Bases:
    """Each LP holds some rows at a limit, and as many basic variables follow from them.

    They stand in slots, of which any may be EMPTY. A basis suits any costs and bounds, and stays
    valid when rows are appended. So an LP can start from that of a similar one.
    """

    rows: Ints
    """LP × row slot."""
    columns: Ints
    """LP × column slot."""
    inverse: Floats
    """LP × column slot × row slot: the inverse of matrix[rows, columns], zero in empty slots."""
    at_high: Flags
    """LP × variable: where one that is not basic stays, if its reduced cost leaves a choice."""

    @classmethod
    def cold(cls, count: int, size: int) -> "Bases":
        """No row is held."""
        rows, columns = np.full((2, count, 1), EMPTY)
        return cls(rows, columns, np.zeros((count, 1, 1)), np.zeros((count, size), dtype=bool))

    @property
    def slots(self) -> int:
        return int(self.rows.shape[1])

    def __getitem__(self, which: Ints | Flags) -> "Bases":
        """A copy of those of some LPs."""
        return Bases(*(getattr(self, field.name)[which] for field in fields(self)))

    def __setitem__(self, which: Ints | Flags, others: "Bases") -> None:
        slots = max(self.slots, others.slots)
        self.widen(slots)
        others.widen(slots)
        for field in fields(self):
            getattr(self, field.name)[which] = getattr(others, field.name)

    def widen(self, slots: int) -> None:
        if (before := self.slots) < slots:
            rows, columns = np.full((2, len(self.rows), slots), EMPTY)
            inverse = np.zeros((len(rows), slots, slots))
            rows[:, :before], columns[:, :before] = self.rows, self.columns
            inverse[:, :before, :before] = self.inverse
            self.rows, self.columns, self.inverse = rows, columns, inverse

    def free_slots(self) -> tuple[Ints, Ints]:
        """An empty row slot and an empty column slot of each LP, made if need be."""
        if (self.rows.min(axis=1) != EMPTY).any():
            self.widen(self.slots + SLOTS_AT_ONCE)
        return self.rows.argmin(axis=1), self.columns.argmin(axis=1)

    def refit(self, matrix: Floats) -> None:
        """Invert afresh, as the matrix has changed. A basis that is now singular becomes cold."""
        self.rows, self.columns = (-np.sort(-one, axis=1) for one in (self.rows, self.columns))
        used = (self.rows != EMPTY)[:, :, None] & (self.columns != EMPTY)[:, None]
        held = matrix[self.rows[:, :, None], self.columns[:, None]]
        square = np.where(used, held, np.eye(self.slots))
        singular = np.linalg.slogdet(square).sign == 0
        square[singular], used[singular] = np.eye(self.slots), False
        self.rows[singular] = self.columns[singular] = EMPTY
        self.inverse = np.linalg.inv(square) * used
