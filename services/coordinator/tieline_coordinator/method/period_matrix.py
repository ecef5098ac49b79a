"""A matrix that differs by period, as the coupling does under outages."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Floats, Ints


@dataclass(frozen=True)
class PeriodMatrix:
    """Periods of one topology share a matrix."""

    each: Floats
    """Topology × row × column."""
    topology: Ints
    """By period."""

    def like(self, each: Floats) -> "PeriodMatrix":
        """Other matrices for the same topologies."""
        return PeriodMatrix(each, self.topology)

    def times(self, vectors: Floats) -> Floats:
        """Period × ... × row, from period × ... × column."""
        if len(self.each) == 1:
            return vectors @ self.each[0].T
        products = np.empty((*vectors.shape[:-1], self.each.shape[1]))
        for number, matrix in enumerate(self.each):
            products[self.topology == number] = vectors[self.topology == number] @ matrix.T
        return products

    def priced(self, duals: Floats) -> Floats:
        """Period × column, from period × row."""
        return self.like(self.each.mT).times(duals)

    def by_period(self) -> list[Floats]:
        return [self.each[number] for number in self.topology]
