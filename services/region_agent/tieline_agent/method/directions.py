"""Prices on a region's border that imitate those a coordinator might set.

A direction has a price for each import and each angle term. It is a common price for power plus a
pattern of differences, which is what congestion elsewhere looks like from inside the region.
"""

import numpy as np

from tieline.arrays import Floats
from tieline_agent.method.prices import Prices
from tieline_agent.model.system import System

SPREAD = (0.01, 1.0)
"""The size of the pattern is log-uniform in this range, as a share of the scale of prices."""
PER_TIE, PER_ANGLE = 0.3, 0.5
"""The pattern's parts, relative to the difference between neighbours."""
REACH = 2.0
"""A neighbour feels our angle through the tie and about as much reactance of its own. So a price
on a tie's angle term comes with twice that price on its import."""


class Directions:
    """A seeded source: the same system and seed give the same directions."""

    def __init__(self, system: System, seed: int) -> None:
        self._system, self._random = system, np.random.default_rng(seed)
        self.prices = Prices(system)
        neighbours = [tie.neighbour_of(system.name) for tie in system.ties]
        self._neighbour = np.unique(neighbours, return_inverse=True)[1]

    def patterns(self, count: int) -> Floats:
        """Differences of about unit size, in opposite pairs. No island's offset has a price."""
        stiffness = self._system.stiffness
        normal = self._random.normal(size=(3, (count + 1) // 2, len(stiffness)))
        per_rad = PER_ANGLE * normal[0] * stiffness
        for members in self._system.islands:
            share = stiffness[members] / stiffness[members].sum()
            per_rad[:, members] -= per_rad[:, members].sum(axis=1, keepdims=True) * share
        angles = per_rad / np.where(stiffness, stiffness, 1)
        imports = normal[1][:, self._neighbour] + PER_TIE * normal[2] + REACH * angles
        half = np.hstack([imports, angles])
        return np.stack([half, -half], axis=1).reshape(2 * len(half), 2 * len(stiffness))[:count]

    def around(self, common: Floats, spread: Floats) -> Floats:
        """Period × direction × price, from period × direction common prices and pattern sizes."""
        differences = self.prices.scale * spread[:, None] * self.patterns(len(spread))
        directions = np.tile(differences, (len(common), 1, 1))
        directions[..., : len(self._neighbour)] += common[..., None]
        return directions

    def anywhere(self, count: int) -> Floats:
        """Directions for when nothing is known of the neighbours."""
        return self.around(self.prices.likely(self._strata(count)), self.sizes(count, *SPREAD))

    def sizes(self, count: int, least: float, most: float) -> Floats:
        """Log-uniform in a range."""
        return least * (most / least) ** self._strata(count)

    def _strata(self, count: int) -> Floats:
        """One number from each of `count` equal parts of the unit interval, in random order."""
        return (self._random.permutation(count) + self._random.random(count)) / count
