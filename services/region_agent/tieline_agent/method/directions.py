"""Prices on a region's border that imitate those a coordinator might set.

A direction has a price for each import and each angle term. It is a common price for power plus a
pattern of differences, which is what congestion elsewhere looks like from inside the region.
"""

import numpy as np
from scipy.linalg import hadamard

from tieline.arrays import Floats
from tieline_agent.method.prices import Prices
from tieline_agent.model.system import System

PER_TIE, PER_ANGLE = 0.3, 0.5
"""The parts of a pattern, relative to the difference between neighbours."""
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

    def patterns(self, count: int, tails: float = 0.0) -> Floats:
        """Random patterns in opposite pairs. With long tails, a few ties dominate each."""
        draws, logs = self._random.normal(size=(2, 3, (count + 1) // 2, len(self._neighbour)))
        return self._paired(*draws * np.exp(tails * logs))[:count]

    def contrasts(self, pairs: int) -> Floats:
        """Pairs of patterns whose angles differ as much as a few can: rows of a Hadamard matrix.

        The rows that alternate most come first, as they turn the ties to one neighbour against
        each other.
        """
        ties = len(self._neighbour)
        signs = hadamard(max(2, 1 << (ties - 1).bit_length()))[1:, :ties]
        signs = signs[np.argsort(-np.count_nonzero(np.diff(signs), axis=1), stable=True)]
        draws = self._random.normal(size=(3, pairs, ties))
        draws[0][:, np.argsort(self._neighbour, stable=True)] = signs[np.arange(pairs) % len(signs)]
        return self._paired(*draws)

    def _paired(self, by_angle: Floats, by_neighbour: Floats, by_tie: Floats) -> Floats:
        """Each pattern, then its opposite. No island's offset has a price."""
        stiffness = self._system.stiffness
        per_rad = PER_ANGLE * by_angle * stiffness
        for members in self._system.islands:
            share = stiffness[members] / stiffness[members].sum()
            per_rad[:, members] -= per_rad[:, members].sum(axis=1, keepdims=True) * share
        angles = per_rad / np.where(stiffness, stiffness, 1)
        imports = by_neighbour[:, self._neighbour] + PER_TIE * by_tie + REACH * angles
        half = np.hstack([imports, angles])
        return np.stack([half, -half], axis=1).reshape(2 * len(half), 2 * len(stiffness))

    def combined(self, common: Floats, patterns: Floats) -> Floats:
        """Period × direction × price, from period × direction common prices and the patterns."""
        directions = np.tile(self.prices.scale * patterns, (len(common), 1, 1))
        directions[..., : len(self._neighbour)] += common[..., None]
        return self._system.levelled(directions)

    def sizes(self, count: int, least: float, most: float) -> Floats:
        """A column of numbers that are log-uniform in a range."""
        return least * (most / least) ** self.strata(count)[:, None]

    def strata(self, count: int) -> Floats:
        """One number from each of `count` equal parts of the unit interval, in random order."""
        return (self._random.permutation(count) + self._random.random(count)) / count
