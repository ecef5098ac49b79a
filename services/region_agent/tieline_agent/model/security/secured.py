"""A system that withstands the loss of any listed line, its own or another region's."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from hashlib import sha256

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.errors import InfeasibleError, MismatchError
from tieline.messages.contingencies import FlowRange
from tieline.messages.objective import Objective
from tieline.messages.security import Block
from tieline.messages.shifts import ForeignLoss, Layout, Loadings, Outside, Ranges, Terms
from tieline.messages.ties import Tie
from tieline.tolerances import BINDING_MW, OVERLOAD_MW
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.secure_rating import Bounds, SecureRating, Sums
from tieline_agent.model.region import Region
from tieline_agent.model.security.factors import Factors
from tieline_agent.model.security.foreign import Threats
from tieline_agent.model.security.lines import Lines
from tieline_agent.model.security.pairs import Pairs, screened
from tieline_agent.model.system import System


def terms_of(outside: Outside) -> Terms:
    """Those under which only the region's own losses count."""
    return Terms(outside=outside, own=[], carried=[], others=[], most_guards=0)


def loadings_alone(periods: int) -> Loadings:
    nothing = Ranges(least=[[]] * periods, most=[[]] * periods)
    return Loadings(own=nothing, foreign=nothing)


def topology_marks(region: Region, tie_ids: Sequence[str]) -> list[str]:
    """By period: a private digest of all that the outage factors and their limits follow from."""
    network = region.network
    fixed = network.base_mva, network.branches, region.tie_ends, region.contingencies
    start = sha256(repr(fixed).encode()).digest()
    caps_mw = np.hstack([region.branch_limit_mw, region.limits_mw("tie", tie_ids)])
    return [sha256(start + row.tobytes()).hexdigest()[:16] for row in caps_mw]


class Secured:
    """Makes the systems that keep a run's terms. `intact` must have the terms' layouts."""

    def __init__(
        self,
        region: Region,
        intact: System,
        terms: Terms,
        bounds_mw: Mapping[int, float] | None = None,
    ) -> None:
        self.intact, self.terms, outside = intact, terms, terms.outside
        self.lines = Lines(region, intact, outside.listed_ties, bounds_mw)
        if max(terms.own, default=-1) >= len(self.lines.listed):
            raise MismatchError("the region has no loss with one of these numbers")
        self.own: Ints = self.lines.listed[terms.own]
        """The lines whose losses other regions contest."""
        self.factors = {
            period: Factors(intact, self.lines, outside.layouts[outside.of_period[period]], period)
            for period, _ in intact.topologies.groups()
        }
        """By one period of each topology."""

    @classmethod
    def attached(
        cls,
        region: Region,
        name: str,
        ties: Sequence[Tie],
        objective: Objective,
        terms: Terms,
        bounds_mw: Mapping[int, float] | None = None,
    ) -> "Secured":
        """The region's horizon may end before that of the terms."""
        layouts = terms.outside.of_period[: region.horizon.periods]
        return cls(
            region, System.attached(region, name, ties, objective, layouts), terms, bounds_mw
        )

    def threats(self, losses: Sequence[ForeignLoss]) -> Threats:
        layouts = self.terms.outside.of_period
        return Threats(self.lines, self.intact.topologies, self.factors, layouts, losses)

    @cached_property
    def carried_mw(self) -> Floats:
        """Period × line: the most that a carried foreign loss can add."""
        return self.threats(self.terms.carried).largest_mw()

    @cached_property
    def others_mw(self) -> Floats:
        """The same for the other foreign losses."""
        return self.threats(self.terms.others).largest_mw()

    def carried(self, guarded: Sequence[int]) -> Ints:
        """The lines whose loadings the vertices carry."""
        return np.array(list(dict.fromkeys([*self.own.tolist(), *guarded])), dtype=int)

    def for_vertices(self, guarded: Sequence[int]) -> System:
        """The coordinator keeps the `guarded` lines secure against the carried losses. All other
        lines withstand those at any loading."""
        withstood, zone_mw = self._at_any_loading(guarded)
        return self._system(self._possible(withstood), self._unrated(), guarded, zone_mw)

    def for_bound(self, guarded: Sequence[int]) -> System:
        """With no limit that the central problem lacks."""
        free = np.full(self.lines.normal_mw.shape, np.inf)
        return self._system(Bounds(-free, free), Bounds(-free, free), guarded)

    def for_schedule(self, loadings: Loadings, guarded: Sequence[int] = ()) -> System:
        """It keeps its own loadings within their ranges, and withstands the foreign ones."""
        withstood, kept = self.bounds_at(loadings)
        return self._system(self._possible(withstood), kept, guarded)

    def within(self, ranges: Sequence[FlowRange], guarded: Sequence[int] = ()) -> System:
        """As for the vertices, and with the flows in these ranges, for as long as those last."""
        withstood, _ = self._at_any_loading(guarded)
        bounds, lines = {"withstood": withstood, "kept": self._unrated()}, self.lines
        kinds = ["branch"] * lines.branches + ["tie"] * len(lines.tie_ids)
        position = {named: at for at, named in enumerate(zip(kinds, lines.ids, strict=True))}
        for one in ranges:
            if (line := position.get((one.kind, one.id))) is not None:
                (low, high), where = bounds[one.purpose], np.s_[: len(one.least_mw), line]
                low[where] = np.maximum(low[where], one.least_mw)
                high[where] = np.minimum(high[where], one.most_mw)
        return self._system(self._possible(withstood), bounds["kept"], guarded)

    def added_at(self, loadings: Loadings) -> Bounds:
        """The least and the most that a foreign loss adds to each line."""
        periods = self.intact.periods
        ranges = (
            np.array(table)[:periods] for table in (loadings.foreign.least, loadings.foreign.most)
        )
        low, high = self.threats(self.terms.carried).within(*ranges)
        return Bounds(np.minimum(low, -self.others_mw), np.maximum(high, self.others_mw))

    def bounds_at(self, loadings: Loadings) -> tuple[Bounds, Bounds]:
        """On the flows: to withstand the foreign loadings, and to keep the own ones."""
        try:
            loadings.check(self.terms)
        except ValueError as error:
            raise MismatchError(f"the loadings do not fit the publication: {error}") from None
        added, emergency_mw = self.added_at(loadings), self.lines.emergency_mw
        falls_mw, rises_mw = (np.maximum(mw, self._margin_mw) for mw in (-added.low, added.high))
        withstood = Bounds(
            np.where(falls_mw > 0, falls_mw - emergency_mw, -np.inf),
            np.where(rises_mw > 0, emergency_mw - rises_mw, np.inf),
        )
        kept, periods = self._unrated(), self.intact.periods
        for bound, table in zip(kept, (loadings.own.least, loadings.own.most), strict=True):
            bound[:, self.own] = np.array(table)[:periods] * self.lines.scale_mw[self.own]
        return withstood, kept

    @cached_property
    def _pairs(self) -> Pairs:
        return screened(self.lines, self.intact.topologies, self.factors)

    @cached_property
    def _margin_mw(self) -> Floats:
        """Period × line: room for the losses, own or foreign, that count at any loading."""
        return np.maximum(self._pairs.margin_mw[self.intact.topologies.of_period], self.others_mw)

    @cached_property
    def _rating(self) -> SecureRating:
        intact, lines, pairs = self.intact, self.lines, Sums(*self._pairs[:3])
        rating = intact.limit(BranchRating)
        return SecureRating(rating, intact.imports, lines.ids, pairs, lines.emergency_mw)

    def _at_any_loading(self, guarded: Sequence[int]) -> tuple[Bounds, Floats]:
        """The bounds that no guard can ease, and how much more a guard may take off each."""
        lines, is_guarded = self.lines, np.isin(np.arange(len(self.lines.ids)), guarded)
        certain_mw = np.maximum(self._margin_mw, self.carried_mw * ~is_guarded)
        limit_mw = np.where(certain_mw > 0, lines.emergency_mw - certain_mw, np.inf)
        at_risk, zone_mw = is_guarded & (self.carried_mw > 0), np.zeros(limit_mw.shape)
        # A little above the rating, so that the rating is named where that is what binds.
        limit_mw[at_risk] = np.minimum(limit_mw, lines.normal_mw + BINDING_MW)[at_risk]
        safe_mw = (lines.emergency_mw - self.carried_mw).clip(min=0)
        zone_mw[at_risk] = (limit_mw[at_risk] - safe_mw[at_risk]).clip(min=0)
        return Bounds(-limit_mw, limit_mw), zone_mw

    def _unrated(self) -> Bounds:
        """The screening relies on the bounds that stand in for ratings, so they are limits too."""
        most_mw = np.full(self.lines.normal_mw.shape, np.inf)
        most_mw[:, list(self.lines.bounds_mw)] = list(self.lines.bounds_mw.values())
        return Bounds(-most_mw, most_mw)

    def _system(
        self,
        withstood: Bounds,
        kept: Bounds,
        guarded: Sequence[int] = (),
        zone_mw: Floats | float = 0.0,
    ) -> System:
        carried, rating = self.carried(guarded), self._rating.with_bounds(withstood, kept, zone_mw)
        system = self.intact.with_limits(rating.carrying(carried, self.lines.scale_mw[carried]))
        numbers = system.topologies.of_period.tolist()
        system.import_responses = {
            numbers[t]: one.import_response for t, one in self.factors.items()
        }
        return system

    def _possible(self, withstood: Bounds) -> Bounds:
        """Raises InfeasibleError if no flow on some line leaves room both ways."""
        beyond_mw = (withstood.low - withstood.high) / 2
        blocks = [
            Block(
                kind="after-loss",
                name=self.lines.ids[line],
                period=period,
                limit_mw=None,
                excess_mw=beyond_mw[period, line],
            )
            for period, line in np.argwhere(beyond_mw > OVERLOAD_MW).tolist()
        ]
        if blocks:
            raise InfeasibleError("no flow on some lines withstands every loss", blocks=blocks)
        return Bounds(np.minimum(*withstood), withstood.high)


def secured_alone(region: Region, system: System) -> Secured:
    """For a system without ties."""
    layout = Layout(import_response=[], joined_outside=[])
    outside = Outside(mark="-", layouts=[layout], of_period=[0] * system.periods, listed_ties=[])
    return Secured(region, system, terms_of(outside))
