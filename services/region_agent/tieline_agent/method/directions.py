"""Prices on a region's border that imitate those a coordinator might set.

A direction has a price for each import and each angle term. It is a common price for power plus a
pattern of differences, which is what congestion elsewhere looks like from inside the region.
A pattern has a number for each import, and one for each angle, whose prices follow the topology.
"""

import numpy as np
from scipy.linalg import hadamard, null_space

from tieline.arrays import Floats
from tieline_agent.method.prices import Prices
from tieline_agent.model.system import System

PER_NEIGHBOUR, PER_TIE, PER_ANGLE = 0.5, 0.3, (0.5, 8.0)
"""The parts of a pattern. That of the angles is log-uniform in its range."""
GRADED_PER_NEIGHBOUR, GRADED_PER_ANGLE, GRADED_REACH = 1.0, 0.5, 2.0
"""Under the cost objective, patterns do better that treat each tie alone: a neighbour feels our
angle through the tie and as much reactance of its own, so the import has twice the angle's price.
"""
ONE_PRICE = 0.3
"""The share of directions in which power has one price on the whole border. In the others each
neighbour has its own, as one may be curtailing while another is not."""
OWN_PRICE = 0.15
"""In those others, the mean share of ties that have a price of their own."""
NO_LOOP = 1e-9
"""A smaller singular value of G, as a share of its largest, is rounding."""


class Directions:
    """A seeded source: the same system and seed give the same directions."""

    def __init__(self, system: System, seed: int) -> None:
        self._system, self._random = system, np.random.default_rng(seed)
        self.prices = Prices(system)
        neighbours = [tie.neighbour_of(system.name) for tie in system.ties]
        self._neighbour = np.unique(neighbours, return_inverse=True)[1]
        by_angle = _tie_prices if self.prices.graded else _loop_prices
        self._by_angle = [
            (alike, by_angle(system, period)) for period, alike in system.topologies.groups()
        ]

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
        """Each pattern, then its opposite."""
        per_neighbour = GRADED_PER_NEIGHBOUR
        if not self.prices.graded:
            by_angle, per_neighbour = (
                self.sizes(len(by_angle), *PER_ANGLE) * by_angle,
                PER_NEIGHBOUR,
            )
        by_import = per_neighbour * by_neighbour[:, self._neighbour] + PER_TIE * by_tie
        half = np.hstack([by_import, by_angle])
        return np.stack([half, -half], axis=1).reshape(2 * len(half), half.shape[1])

    def priced(self, patterns: Floats) -> Floats:
        """Period × direction × price. No island's offset has a price."""
        by_import, by_angle = np.split(self.prices.scale * patterns, 2, axis=1)
        directions = np.empty((self._system.periods, *patterns.shape))
        for periods, per_angle in self._by_angle:
            directions[periods] = by_angle @ per_angle
        directions[..., : len(self._neighbour)] += by_import
        return directions

    def combined(self, import_prices: Floats, patterns: Floats) -> Floats:
        """Period × direction × price, from the patterns and period × direction × tie prices.

        Those may have one column for all ties."""
        directions = self.priced(patterns)
        directions[..., : len(self._neighbour)] += import_prices
        return self._system.levelled(directions)

    def quantiles(self, count: int) -> Floats:
        """Direction × tie: where in the spread of likely prices that of each import lies."""
        shape = count, len(self._neighbour)
        by_neighbour, by_tie, chance = self._random.random((3, *shape))
        apart = chance < 2 * OWN_PRICE * self._random.random((count, 1))
        differing = np.where(apart, by_tie, by_neighbour[:, self._neighbour])
        alike = self.strata(count) < ONE_PRICE
        differing[alike] = self.strata(int(alike.sum()))[:, None]
        return differing

    def normal(self, count: int, columns: int) -> Floats:
        return self._random.normal(size=(count, columns))

    def uniform(self, count: int, columns: int) -> Floats:
        return self._random.random((count, columns))

    def sizes(self, count: int, least: float, most: float) -> Floats:
        """A column of numbers that are log-uniform in a range."""
        return least * (most / least) ** self.strata(count)[:, None]

    def strata(self, count: int) -> Floats:
        """One number from each of `count` equal parts of the unit interval, in random order."""
        return (self._random.permutation(count) + self._random.random(count)) / count


def _tie_prices(system: System, period: int) -> Floats:
    """Tie × price: the border's prices when that tie's angle has one."""
    per_term = np.zeros((len(system.ties),) * 2)
    for members in system.topologies.at(period).islands:
        share = system.stiffness[members] / system.stiffness[members].sum()
        per_term[np.ix_(members, members)] = np.eye(len(members)) - share[:, None]
    return GRADED_PER_ANGLE * np.hstack([GRADED_REACH * per_term, per_term])


def _loop_prices(system: System, period: int) -> Floats:
    """Tie × price: the border's prices when that tie's flow has a price, and flows follow angles.

    Where the outside is unknown, it is taken to mirror the region. With Y the region's radians per
    MW and X the ties' reactances, a radian at the border then moves the imports by G = (X + 2 Y)⁻¹,
    taken on the flows that change no island's net import. The price on that angle is G, and with it
    comes G (X + Y) on the imports, since they shift the outside's angles. For the true G, that is
    G G⁺ − G Y.
    """
    count, ac = len(system.ties), np.flatnonzero(system.stiffness)
    stiffness, pairs = system.stiffness[ac], np.ix_(ac, ac)
    prices = np.zeros((count, 2 * count))
    if len(ac) > len(islands := system.topologies.at(period).islands):
        own = system.angle_term_response(period)[pairs] / stiffness[:, None]
        outside = own + np.diag(1 / stiffness)
        in_island = np.array([np.isin(ac, members) for members in islands], dtype=float)
        centring = np.eye(len(ac)) - in_island.T @ (in_island / in_island.sum(axis=1)[:, None])
        if system.import_responses:
            per_rad = system.import_responses[system.topologies.of_period[period]][pairs]
            prices[pairs] = per_rad @ (np.linalg.pinv(per_rad, NO_LOOP) - own) @ centring
        else:
            loops = null_space(in_island)
            per_rad = loops @ np.linalg.pinv(loops.T @ (outside + own) @ loops) @ loops.T
            prices[pairs] = per_rad @ outside @ centring
        prices[np.ix_(ac, count + ac)] = per_rad / stiffness
    return prices
