"""How a region's buses and ties hang together. Outages make that differ by period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tieline.arrays import Flags, Floats, Ints, distinct
from tieline_agent.model.grid import Grid


@dataclass(frozen=True, eq=False)
class Topology:
    """One set of branches and ties in service."""

    grid: Grid
    tie_island: Ints
    """The island in which each tie ends. An AC tie that is out has a number of its own."""
    islands: list[Ints]
    """The positions of the AC ties, by island."""

    @classmethod
    def of(cls, grid: Grid, at_border: Any, ac: Ints, ties_out: Sequence[int]) -> "Topology":
        """`at_border` is bus × tie, with a one where each tie ends."""
        island = (at_border.T @ grid.island).astype(int)
        island[list(ties_out)] = grid.islands + np.arange(len(ties_out))
        return cls(grid, island, [ac[island[ac] == one] for one in dict.fromkeys(island[ac])])

    @property
    def reference(self) -> Ints:
        """For each tie, the one from which its angle is measured."""
        reference = np.arange(len(self.tie_island))
        for members in self.islands:
            reference[members] = members[0]
        return reference


@dataclass(frozen=True)
class Topologies:
    """The different ones of a horizon, and which of them each period has."""

    each: list[Topology]
    of_period: Ints

    @classmethod
    def of(
        cls,
        grids: Sequence[Grid],
        at_border: Any,
        stiffness: Floats,
        ties_out: Flags,
        layouts: Sequence[int] = (),
    ) -> "Topologies":
        """`grids` has one for each period, and `ties_out` is period × tie.

        Periods that differ in `layouts`, the topologies outside, are kept apart too.
        """
        ac = np.flatnonzero(stiffness)
        outs = (tuple(ac[row[ac]]) for row in ties_out)
        keys, of_period = distinct(zip(grids, outs, layouts or [0] * len(grids), strict=True))
        return cls([Topology.of(grid, at_border, ac, out) for grid, out, _ in keys], of_period)

    def __getitem__(self, periods: slice) -> "Topologies":
        """In these periods only. Topologies keep their numbers."""
        return Topologies(self.each, self.of_period[periods])

    @property
    def changes(self) -> bool:
        return bool(np.ptp(self.of_period))

    @property
    def usual_period(self) -> int:
        """One with the topology that most have."""
        return int(np.argmax(self.of_period == np.bincount(self.of_period).argmax()))

    def at(self, period: int) -> Topology:
        return self.each[self.of_period[period]]

    def groups(self, periods: Ints | None = None) -> Iterator[tuple[int, Ints]]:
        """For each topology among these periods: one period that has it, and the places of all."""
        periods = np.arange(len(self.of_period)) if periods is None else periods
        numbers = self.of_period[periods]
        for number in np.unique(numbers):
            places = np.flatnonzero(numbers == number)
            yield int(periods[places[0]]), places
