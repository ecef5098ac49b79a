"""The rows that keep one region's lines secure against another's losses.

A row is |guarded loading + factor × lost loading| ≤ limit. Few ever bind, so the LP gets one
only once a mix breaks it or comes near. Rows are multiplied by COORDINATE_MW, as margins are.
"""

from collections.abc import Sequence

import numpy as np

from tieline.arrays import Floats, Ints, rounded
from tieline.messages.shifts import Loadings, Ranges
from tieline.tolerances import COORDINATE_MW, LOADING_DECIMALS, LOADING_SPARE
from tieline_coordinator.method.hull import Hull
from tieline_coordinator.method.interplay import Contested

NEAR = 0.07
"""When a row must be added, so are those that are within this much of their limits."""
OPEN_LIMIT = 2.0
"""Where a row's factor is zero. No loading reaches it."""


class Guards:
    """The loadings of all regions stand side by side, in the order of the hulls."""

    def __init__(self, hulls: Sequence[Hull], periods: int, contested: Contested | None) -> None:
        self._regions, self._contested = [hull.region for hull in hulls], contested
        counts = [hull.exposure.loadings if hull.exposure else 0 for hull in hulls]
        self._edges, self.owner = np.cumsum([0, *counts]), np.repeat(np.arange(len(hulls)), counts)
        """By loading: its region."""
        self._layouts = np.zeros(periods, dtype=int)
        guarded, lost, factors, limits = [], [], [], []
        for hull, first in zip(hulls, self._edges, strict=False):
            for guard in hull.exposure.guards if hull.exposure and contested else ():
                assert contested is not None
                self._layouts = np.array(contested.terms[hull.region].outside.of_period)
                table = np.array(guard.factors)
                felt = np.flatnonzero(table.any(axis=0))
                guarded += [first + guard.column] * len(felt)
                lost += self._foreign(hull.region)[felt].tolist()
                factors += list(table[:, felt].T)
                limits += [guard.limit] * len(felt)
        self._guarded, self._lost = np.array(guarded, dtype=int), np.array(lost, dtype=int)
        """By pair: its two loadings."""
        self._factor = np.array(factors).T[self._layouts] if factors else np.zeros((periods, 0))
        """Period × pair."""
        self._limit = np.where(self._factor, np.reshape(limits, (-1, periods)).T, OPEN_LIMIT)
        self.rows: Ints = np.zeros(0, dtype=int)
        """The pairs that the LP has."""

    def of_region(self, region: int) -> slice:
        return slice(*self._edges[region : region + 2])

    def limits_mw(self) -> Floats:
        """Period × row."""
        return COORDINATE_MW * self._within(LOADING_SPARE)[:, self.rows]

    def entries(self, region: int) -> tuple[Ints, Floats]:
        """The rows that a region's loadings enter, and how: period × loading × such a row."""
        own, guarded, lost = self.of_region(region), self._guarded[self.rows], self._lost[self.rows]
        touched = np.flatnonzero((self.owner[guarded] == region) | (self.owner[lost] == region))
        columns = np.arange(own.start, own.stop)[:, None]
        factor = self._factor[:, None, self.rows[touched]]
        return touched, COORDINATE_MW * (
            (columns == guarded[touched]) + factor * (columns == lost[touched])
        )

    def priced(self, region: int, duals: Floats) -> Floats:
        """Period × the region's loading: its entries times these period × row duals."""
        touched, entries = self.entries(region)
        return (entries @ duals[:, touched, None]).squeeze(axis=2)

    def extend(self, loadings: Floats) -> bool:
        """Add rows if these period × loading values break a pair. Returns if they did."""
        beyond = self._beyond(loadings, LOADING_SPARE / 2)
        beyond[:, self.rows] = -np.inf
        if not (beyond > 0).any():
            return False
        present = self._beyond(loadings, 0)[:, self.rows]
        wanted = []
        for guard in np.unique(self._guarded[(beyond > -NEAR).any(axis=0)]):
            pairs = np.flatnonzero(self._guarded == guard)
            worst, its_rows = beyond[:, pairs].max(axis=1), self._guarded[self.rows] == guard
            to_beat = present[:, its_rows].max(axis=1, initial=-NEAR).clip(-NEAR, 0)
            wanted.append(pairs[beyond[:, pairs].argmax(axis=1)[worst > to_beat]])
        self.rows = np.append(self.rows, np.unique(np.concatenate(wanted)))
        return True

    def shortfall_mw(self, loadings: Floats) -> Floats:
        """Period × region: how far the worst pair in which it has a part is broken."""
        beyond, found = (
            self._beyond(loadings, LOADING_SPARE / 2),
            np.zeros((len(loadings), len(self._regions))),
        )
        periods, pairs = np.nonzero(~(beyond <= 0))
        for columns in (self._guarded, self._lost):
            np.maximum.at(found, (periods, self.owner[columns[pairs]]), beyond[periods, pairs])
        return COORDINATE_MW * found

    def least_value(self, duals: Floats) -> float:
        """The rows' term of the Lagrangian bound, for period × row duals."""
        limits = self._within(-LOADING_SPARE)[:, self.rows[: duals.shape[1]]]
        return -COORDINATE_MW * float((abs(duals) * limits).sum())

    def posted(self, loadings: Floats) -> dict[str, Loadings]:
        """Each loss gets the range from its loading half way to what the guards withstand.

        So both sides keep half of the room for their redispatch.
        """
        least, most = ((loadings + end) / 2 for end in self._withstood(loadings))
        return self._by_region((least, most), (least, most))

    def demanded(self, loadings: Floats) -> dict[str, Loadings]:
        """What each region would have to keep and to withstand, were the others to stay."""
        least, most = self._withstood(loadings)
        return self._by_region((least.clip(max=0), most.clip(min=0)), (loadings, loadings))

    def _withstood(self, loadings: Floats) -> tuple[Floats, Floats]:
        """Period × loading: the range for it that all guards allow. This is a ratio test."""
        least, most = np.full(loadings.shape, -np.inf), np.full(loadings.shape, np.inf)
        periods, pairs = np.nonzero(self._factor)
        limit, factor = (
            self._within(LOADING_SPARE / 4)[periods, pairs],
            self._factor[periods, pairs],
        )
        ends = (np.array([-limit, limit]) - loadings[periods, self._guarded[pairs]]) / factor
        np.maximum.at(least, (periods, self._lost[pairs]), ends.min(axis=0))
        np.minimum.at(most, (periods, self._lost[pairs]), ends.max(axis=0))
        return least, most

    def _by_region(
        self, own: tuple[Floats, Floats], foreign: tuple[Floats, Floats]
    ) -> dict[str, Loadings]:
        def ranges(ends: tuple[Floats, Floats], columns: Ints) -> Ranges:
            least, most = (rounded(one[:, columns].clip(-1, 1), LOADING_DECIMALS) for one in ends)
            return Ranges(least=least.tolist(), most=most.tolist())

        terms = self._contested.terms if self._contested else {}
        return {
            region: Loadings(
                own=ranges(own, first + np.arange(len(terms[region].own))),
                foreign=ranges(foreign, self._foreign(region)),
            )
            for region, first in zip(self._regions, self._edges, strict=False)
            if terms
        }

    def _foreign(self, region: str) -> Ints:
        """The loadings of the losses that a region's guards refer to."""
        assert self._contested is not None
        first = dict(zip(self._regions, self._edges, strict=False))
        return np.array([first[owner] + at for owner, at in self._contested.owners[region]], int)

    def _within(self, spare: float) -> Floats:
        """Period × pair: the limit, less this much for each of the two loadings."""
        return (self._limit - spare * (1 + abs(self._factor))).clip(min=0)

    def _beyond(self, loadings: Floats, spare: float) -> Floats:
        summed = loadings[:, self._guarded] + self._factor * loadings[:, self._lost]
        beyond: Floats = abs(summed) - self._within(spare)
        return beyond
