"""One region's published vertices as arrays, and which of them the LP has priced in."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.messages.publication import Envelope, Publication
from tieline_coordinator.method.margins import Margins

KEPT = 0.2
"""The share of an envelope's vertices that a pass of pricing admits."""
LITTLE_USE = 0.01
IN_USE = 1e-6
"""A vertex with less weight than this plays no part in a schedule."""


@dataclass(frozen=True)
class Points:
    """Vertices, or mixes of them. They share one array, so that one product mixes all fields."""

    table: Floats
    """Its last axis holds the border, then z, then the curtailment."""

    @property
    def border(self) -> Floats:
        """The imports, then the angles. With a grouping: P̃ and θ⁰."""
        return self.table[..., :-2]

    @property
    def z(self) -> Floats:
        return self.table[..., -2]

    @property
    def curtailment_mw(self) -> Floats:
        return self.table[..., -1]


@dataclass(frozen=True)
class VertexPrices:
    """What an LP charges for a region's vertices, beside their z."""

    border: Floats
    """Period × column of `Points.border`."""
    margins: list[Floats]
    """By envelope: period × margin."""
    loadings: Floats
    """Period × loading."""
    changes: Floats
    """Period × running sum."""


@dataclass
class Vertices:
    """An envelope. Periods with fewer vertices than others repeat some, which changes no hull."""

    points: Points
    """Period × vertex."""
    coordinates: Floats
    """Period × vertex × coordinate."""
    margins: Margins | None
    loadings: Floats
    """Period × vertex × loading."""
    changes: Floats
    """Period × vertex × running sum."""
    admitted: Flags
    """Period × vertex."""

    @classmethod
    def of(cls, envelope: Envelope) -> "Vertices":
        sets = envelope.periods
        rows = np.arange(max(len(one.z) for one in sets))

        def filled(tables: list[Floats]) -> Floats:
            return np.array([one[rows % len(one)] for one in tables])

        points = filled(
            [
                np.column_stack([one.import_mw, one.angle_rad, one.z, one.curtailment_mw or one.z])
                for one in sets
            ]
        )
        coordinates = filled([np.array(one.coordinates or [[]]) for one in sets])
        margins = Margins.of(envelope.margins) if envelope.margins else None
        loadings = filled([np.array(one.loadings or [[]]) for one in sets])
        changes = filled([np.array(one.changes or [[]]) for one in sets])
        admitted = np.ones(points.shape[:2], dtype=bool)
        return cls(Points(points), coordinates, margins, loadings, changes, admitted)

    @property
    def margin_count(self) -> int:
        return len(self.margins or ())

    def working_set(self) -> "Vertices":
        """The admitted vertices, after admitting as many in every period."""
        count = self.admitted.sum(axis=1).max()
        np.put_along_axis(
            self.admitted, np.argsort(~self.admitted, stable=True)[:, :count], True, 1
        )
        shape = len(self.admitted), count
        points, coordinates, loadings, changes = (
            table[self.admitted].reshape(*shape, table.shape[2])
            for table in (self.points.table, self.coordinates, self.loadings, self.changes)
        )
        return Vertices(
            Points(points), coordinates, self.margins, loadings, changes, np.ones(shape, bool)
        )

    def priced(self, prices: VertexPrices, margin_prices: Floats) -> Floats:
        """Period × vertex: z plus what all else that it carries costs at these prices."""
        costs = self.points.z + (self.points.border @ prices.border[:, :, None]).squeeze(axis=2)
        costs += (self.loadings @ prices.loadings[:, :, None]).squeeze(axis=2)
        costs += (self.changes @ prices.changes[:, :, None]).squeeze(axis=2)
        if self.margins:
            costs += self.margins.priced(self.coordinates, margin_prices)
        return costs

    def admit_cheapest(self, costs: Floats) -> None:
        count = 2 + int(KEPT * costs.shape[1])
        np.put_along_axis(self.admitted, costs.argsort(axis=1, stable=True)[:, :count], True, 1)


class Hull:
    """All that one region has published in a run."""

    def __init__(self, first: Publication) -> None:
        self.region, self.ties, self.islands = first.region, first.ties, first.islands_by_period()
        self.grouping = first.grouping if first.ties else None
        self.exposure, self.sum_count = first.exposure, len(first.sums)
        self.sums = Margins.of_sums(first.sums) if first.sums else None
        self.envelopes: list[Vertices] = []

    def extend(self, publication: Publication) -> None:
        self.envelopes += map(Vertices.of, publication.envelopes)

    def price_scale(self) -> float:
        """Roughly what a MW is worth to the region: the spread of z over that of its imports."""
        points = Points(np.hstack([one.points.table for one in self.envelopes]))
        imports = len(self.grouping.groups if self.grouping else self.ties)
        spread_mw = np.ptp(points.border[..., :imports].sum(axis=2), axis=1).sum()
        return float(np.ptp(points.z, axis=1).sum() / max(spread_mw, len(points.z)))

    def narrow(self, weights: list[Floats], prices: VertexPrices) -> None:
        """Of the envelopes that an earlier LP had little use for, keep only the best vertices."""
        for envelope, weight, costs in zip(
            self.envelopes, weights, self.priced(prices), strict=False
        ):
            envelope.admitted = (weight > IN_USE) | (weight[0].sum() > LITTLE_USE)
            envelope.admit_cheapest(costs)

    def price_in(self, prices: VertexPrices) -> float:
        """Admit the vertices that could improve the LP. Returns the most that they could gain."""
        costs = self.priced(prices)
        pairs = list(zip(self.envelopes, costs, strict=True))
        present = min(np.where(one.admitted, cost, np.inf).min(axis=1).sum() for one, cost in pairs)
        gains = [present - cost.min(axis=1).sum() for cost in costs]
        for (envelope, cost), gain in zip(pairs, gains, strict=True):
            if gain > 0:
                envelope.admit_cheapest(np.where(envelope.admitted, np.inf, cost))
        return float(max(gains))

    def priced(self, prices: VertexPrices) -> list[Floats]:
        """For the envelopes that the LP of these prices had."""
        known = zip(self.envelopes, prices.margins, strict=False)
        return [envelope.priced(prices, own) for envelope, own in known]

    def everywhere(self, weights: list[Floats]) -> list[Floats]:
        """Weights for all vertices, from those of each envelope's working set."""
        spread: list[Floats] = [np.zeros(one.admitted.shape) for one in self.envelopes]
        for full, envelope, part in zip(spread, self.envelopes, weights, strict=True):
            full[envelope.admitted] = part.ravel()
        return spread

    def mixed(self, weights: list[Floats]) -> Points:
        """A point for each period. Envelopes that came after the weights have none."""
        pairs = zip(weights, self.envelopes, strict=False)
        parts = [(own[:, None] @ one.points.table).squeeze(axis=1) for own, one in pairs]
        return Points(np.sum(parts, axis=0))

    def mixed_loadings(self, weights: list[Floats]) -> Floats:
        """Period × loading."""
        pairs = zip(weights, self.envelopes, strict=False)
        mixed: Floats = np.sum([own[:, None] @ one.loadings for own, one in pairs], axis=0)
        return mixed.squeeze(axis=1)

    def shortfall_mw(self, weights: list[Floats]) -> Floats:
        """By period: how far these weights break the envelopes' margins, and the running sums."""
        total = np.zeros(len(weights[0]))
        for own, one in zip(weights, self.envelopes, strict=True):
            if one.margins:
                total += one.margins.shortfall_mw(one.coordinates, own)
        if self.sums:
            mixed = [
                own[:, None] @ one.changes for own, one in zip(weights, self.envelopes, strict=True)
            ]
            total += self.sums.shortfall_mw(np.sum(mixed, axis=0), np.ones((len(total), 1)))
        return total
