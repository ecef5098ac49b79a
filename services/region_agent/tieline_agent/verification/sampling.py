"""Points of a published region over its whole horizon, most of them where a fault would show."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, cycle

import numpy as np

from tieline.arrays import Floats
from tieline.errors import InputError
from tieline.messages.publication import Publication, VertexSet
from tieline_agent.verification.margins import AllowedMixes, with_sums

KINDS = ("vertex", "swing", "boundary", "interior", "mixed")
"""In every period: a vertex; the furthest vertex in a direction that reverses each period, which
strains the ramps; a mix of the furthest few; a mix of all; a mix across envelopes."""


@dataclass(frozen=True)
class Point:
    kind: str
    import_mw: Floats
    """Period × tie."""
    angle_rad: Floats
    z: Floats


class Sampler:
    """Draws what a coordinator may post: envelopes' weights are common to all periods, and
    margins are kept."""

    def __init__(self, publication: Publication, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._ties, self._grouping = publication.ties, publication.grouping
        self._axes = len(self._grouping.groups if self._grouping else self._ties)
        self._tables: list[list[Floats]] = []
        self._allowed: list[AllowedMixes | None] = []
        for envelope in (with_sums(one, publication.sums) for one in publication.envelopes):
            allowed = AllowedMixes(envelope) if envelope.margins else None
            if not allowed or allowed.cheapest([0 * one[:, 0] for one in allowed.coordinates]):
                self._tables.append([_table(one) for one in envelope.periods])
                self._allowed.append(allowed)
        if not self._tables:
            raise InputError.at("publication", "its margins allow no mix of its vertices")
        self._turns = [[self._in_turn(table) for table in tables] for tables in self._tables]

    def __iter__(self) -> Iterator[Point]:
        for envelope in cycle(range(len(self._tables))):
            for kind in KINDS:
                yield self._point(kind, self._rows(kind, envelope))

    def _in_turn(self, table: Floats) -> Iterator[Floats]:
        """Every vertex once before any comes again."""
        for _ in count():
            yield from table[self._random.permutation(len(table))]

    def _rows(self, kind: str, envelope: int) -> Floats:
        """Period × (imports, z, angles)."""
        random, tables = self._random, self._tables[envelope]
        if kind != "mixed" and (allowed := self._allowed[envelope]):
            return self._within_margins(kind, envelope, allowed)
        if kind == "vertex":
            return np.array([next(turn) for turn in self._turns[envelope]])
        if kind == "swing":
            direction = random.normal(size=self._axes + 1) + random.normal()
            signs = zip(tables, cycle((1, -1)))
            return np.array([self._furthest(table, sign * direction)[0] for table, sign in signs])
        if kind == "boundary":
            directions = zip(tables, random.normal(size=(len(tables), self._axes + 1)), strict=True)
            few = random.integers(2, self._axes + 3)
            return np.array([self._mix(self._furthest(*pair)[:few]) for pair in directions])
        if kind == "interior":
            return np.array([self._mix(table) for table in tables])
        others = random.integers(len(self._tables), size=2)
        return self._mix(np.array([self._rows("swing", one) for one in (envelope, *others)]))

    def _within_margins(self, kind: str, envelope: int, allowed: AllowedMixes) -> Floats:
        """The allowed mix that goes furthest towards a point of this kind."""
        random, tables = self._random, self._tables[envelope]
        if kind == "interior":
            ends = [self._within_margins(one, envelope, allowed) for one in ("vertex", "swing")]
            return self._mix(np.array(ends))
        if kind == "vertex":
            turns = zip(tables, self._turns[envelope], strict=True)
            costs = [-1.0 * (table == next(turn)).all(axis=1) for table, turn in turns]
        else:
            directions = random.normal(size=(len(tables), self._axes + 1))
            if kind == "swing":
                directions = np.outer(
                    (-1) ** np.arange(len(tables)), directions[0] + random.normal()
                )
            pairs = zip(tables, directions, strict=True)
            costs = [table[:, : self._axes + 1] @ direction for table, direction in pairs]
        weights = allowed.cheapest(costs)
        assert weights is not None
        return np.array([own @ table for own, table in zip(weights, tables, strict=True)])

    def _furthest(self, table: Floats, direction: Floats) -> Floats:
        return table[np.argsort(table[:, : self._axes + 1] @ direction)]

    def _mix(self, rows: Floats) -> Floats:
        """Uneven weights, since even ones would crowd every point into the middle."""
        weights = self._random.exponential(size=len(rows)) ** 3
        return np.einsum("i,i...", weights / weights.sum(), rows)

    def _point(self, kind: str, rows: Floats) -> Point:
        imports, z, angles = rows[:, : self._axes], rows[:, self._axes], rows[:, self._axes + 1 :]
        if self._grouping and self._ties:
            totals, imports = imports, self._extreme_split(imports)
            if kind == "interior":
                imports = self._mix(np.array([imports, self._extreme_split(totals)]))
            angles = angles + imports @ np.transpose(self._grouping.angle_response)
        return Point(kind, imports, angles, z)

    def _extreme_split(self, totals: Floats) -> Floats:
        """Fill each group's ties to the top of their ranges (35), one by one in a random order."""
        assert self._grouping
        imports = np.array(self._grouping.least_import_mw, dtype=float)
        widths = self._grouping.most_import_mw - imports
        periods = np.arange(len(imports))
        for total, group in zip(totals.T, self._grouping.groups, strict=True):
            members = [self._ties.index(tie) for tie in group]
            left = total - imports[:, members].sum(axis=1)
            for ties in self._random.permuted(np.tile(members, (len(periods), 1)), axis=1).T:
                taken = np.clip(left, 0, widths[periods, ties])
                imports[periods, ties] += taken
                left = left - taken
            imports[:, members[0]] += left  # A total beyond the ranges is checked as published.
        return imports


def _table(vertices: VertexSet) -> Floats:
    return np.column_stack([vertices.import_mw, vertices.z, vertices.angle_rad])
