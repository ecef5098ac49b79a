"""The coordinator's request for vertices, and a region's answer."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tieline.limits import MAX_COORDINATES, MAX_MARGINS, MAX_OUTAGES, MAX_REGION_TIES, MAX_VERTICES
from tieline.messages.base import (
    Document,
    Message,
    Name,
    Number,
    Series,
    Table,
    require_shape,
    require_unique,
)
from tieline.messages.horizon import Horizon
from tieline.messages.method import Levels, Method
from tieline.messages.objective import Objective
from tieline.messages.outages import Outage
from tieline.messages.shifts import Exposure, Terms
from tieline.messages.ties import Tie
from tieline.messages.timeline import Rule
from tieline.versions import AddedValue, added

Note = Annotated[
    Literal["group-split", "search-capped", "solver-fallback", "not-grouped"],
    AddedValue("solver-fallback", 2),
    AddedValue("not-grouped", 2),
]
"""Fixed words, so that a note can name nothing inside the region."""

MARGINS_SINCE = 2
"""An older coordinator would not keep them, so it must get no envelope that needs them."""


class PublicationRequest(Message):
    """Asks a region for its vertices over a horizon."""

    id: Name
    """The id that the publication will have, chosen by the coordinator."""
    region: Name
    """The region's name in the register."""
    horizon: Horizon
    ties: list[Tie] = Field(max_length=MAX_REGION_TIES)
    """The register's entries for this region's own ties. Every table follows their order."""
    objective: Objective = Objective()
    method: Method = "per-tie"
    levels: Levels = "plans"
    replaces: Rule = added(2, "whole")
    """The rule that the offer will carry. It decides which schedules are neighbours in time."""
    ahead: Annotated[int, Field(ge=0)] = added(2, 0)
    """How many of the last periods are only looked ahead to. They must be feasible, but have a z of
    zero and are not scheduled."""
    tie_outages: Annotated[list[Outage], Field(max_length=MAX_OUTAGES)] = added(2, [])
    """Of the region's ties, whichever end has declared them."""
    terms: Terms | None = added(2, None)
    """Only in a run that must withstand the loss of a branch or tie."""

    @model_validator(mode="after")
    def _schedules_something(self) -> Self:
        if self.ahead >= self.horizon.periods:
            raise ValueError("the horizon must have more periods than are looked ahead to")
        if self.terms:
            self.terms.check(self.ties, self.horizon.periods)
        return self

    @property
    def scheduled(self) -> Horizon:
        return self.horizon.part(0, self.horizon.periods - self.ahead)


class VertexSet(Document):
    """The vertices of one envelope in one period: a row per vertex, a column per tie."""

    import_mw: Table
    """Power into the region. With a grouping, a column per group."""
    angle_rad: Table
    """The border bus's angle, less that of the island's first tie. Zero for HVDC.

    With a grouping, only the part θ⁰ that the ties' imports do not cause."""
    z: Series = Field(min_length=1)
    """The region's objective per hour: its curtailment in MW, or its cost."""
    curtailment_mw: Series | None = None
    """Only where z is a cost."""
    coordinates: Table | None = added(MARGINS_SINCE, None)
    """Only if the envelope has margins: unnamed numbers of about one, a column per coordinate."""
    loadings: Table | None = added(2, None)
    """Only if the publication's exposure has any: unnamed, and from −1 to 1."""
    changes: Table | None = added(2, None)
    """Only if the publication has running sums: a column for each."""


class Margin(Document):
    """A linear row on an envelope's coordinates, which the coordinator keeps in every period t:

    margin(t) = carry × margin(t − 1) + now · c(t) + before · c(t − 1) + constant(t) × weight,
    0 ≤ margin(t) ≤ most(t) × weight.

    Here c(t) is Σ vertex weight × coordinates, and the vertex weights sum to the envelope's weight.
    Before the first period, c and the margin are zero.
    """

    now: Series = Field(min_length=1, max_length=MAX_COORDINATES)
    """A factor for each coordinate."""
    before: Series
    constant: Series
    """One for each period."""
    most: list[Annotated[float, Field(ge=1e-6, le=1e6)]] = Field(fail_fast=True)
    """Likewise."""
    carry: float = Field(default=0.0, ge=0, le=1)
    """At one, the margin is a running sum."""


class RunningSum(Document):
    """A row on the region's whole mix, over all its envelopes, which holds in every period t:

    sum(t) = carry × sum(t − 1) + the mixed change(t) + constant(t),    0 ≤ sum(t) ≤ most(t).
    """

    constant: Series
    most: list[Annotated[float, Field(ge=1e-6, le=1e6)]] = Field(fail_fast=True)
    carry: float = Field(ge=0, le=1)


class Envelope(Document):
    """One vertex set per period.

    Any choice from their hulls that keeps the margins can be dispatched, ramps included.
    """

    periods: list[VertexSet]
    margins: list[Margin] | None = added(MARGINS_SINCE, None)

    def check_coordinates(self) -> None:
        """Raise ValueError, for pydantic to report, unless they and the margins fit together."""
        if not self.margins:
            if any(one.coordinates is not None for one in self.periods):
                raise ValueError("an envelope with coordinates must have margins")
            return
        count = len(self.margins[0].now)
        for margin in self.margins:
            if len(margin.now) != count or len(margin.before) != count:
                raise ValueError("every margin must have a factor for each coordinate")
            if not len(margin.constant) == len(margin.most) == len(self.periods):
                raise ValueError("every margin must have a constant and a most for each period")
        for one in self.periods:
            require_shape("coordinates", one.coordinates or [], len(one.z), count)


class Grouping(Document):
    """How a group's import may be split over its ties, and what the split does to the angles.

    Tables have a column per tie of the publication, in its order.
    """

    groups: list[list[Name]]
    """Every tie is in exactly one."""
    angle_response: Table
    """Y, a row per tie, in radians per MW: the angles are θ⁰ + Y × imports."""
    least_import_mw: Table
    """A row per period. Every split within these ranges can be dispatched."""
    most_import_mw: Table

    def check(self, ties: list[str], periods: int) -> None:
        """Raise ValueError, for pydantic to report, unless it fits these ties and periods."""
        if sorted(tie for group in self.groups for tie in group) != sorted(ties):
            raise ValueError("every tie must be in exactly one group")
        if not all(self.groups):
            raise ValueError("every group must list some of the publication's ties")
        require_shape("angle_response", self.angle_response, len(ties), len(ties))
        require_shape("least_import_mw", self.least_import_mw, periods, len(ties))
        require_shape("most_import_mw", self.most_import_mw, periods, len(ties))
        for period, ranges in enumerate(
            zip(self.least_import_mw, self.most_import_mw, strict=True)
        ):
            for tie, least, most in zip(ties, *ranges, strict=True):
                if least > most:
                    raise ValueError(f"the range of tie {tie} in period {period} is reversed")


class IslandChange(Document):
    """How the AC ties are grouped from one period on."""

    period: int = Field(ge=1)
    islands: list[list[Name]]


class Publication(Message):
    """All that a region tells the coordinator about what it can do."""

    id: Name
    region: Name
    horizon: Horizon
    ties: list[Name] = Field(max_length=MAX_REGION_TIES)
    islands: list[list[Name]]
    """The AC ties, grouped by the island that they end in. Only angles within a group compare.
    A tie that is out of service stands alone."""
    island_changes: list[IslandChange] = added(2, [])
    """Where outages regroup the ties during the horizon."""
    envelopes: list[Envelope] = Field(min_length=1)
    priced_optimum: Number | None = None
    """Only in answer to a refinement: the least sum over all periods of z and the border's cost."""
    grouping: Grouping | None = None
    """Only by the grouped method. It is the same in all publications of a run."""
    notes: list[Note] = Field(default_factory=list)
    """What was out of the ordinary in making it. They become the run's warnings."""
    exposure: Exposure | None = added(2, None)
    """Only in answer to a request with terms. It is the same in all publications of a run."""
    sums: Annotated[list[RunningSum], Field(max_length=MAX_MARGINS)] = added(2, [])
    """Every mix must keep them. Those of a run's first publication hold for its later ones too."""

    @model_validator(mode="after")
    def _well_shaped(self) -> Self:
        count = sum(len(one.z) for envelope in self.envelopes for one in envelope.periods)
        if count > MAX_VERTICES:
            raise ValueError(f"{count:,} vertices are more than the limit of {MAX_VERTICES:,}")
        if (margins := sum(len(one.margins or ()) for one in self.envelopes)) > MAX_MARGINS:
            raise ValueError(f"{margins:,} margins are more than the limit of {MAX_MARGINS:,}")
        require_unique("tie", self.ties)
        self._check_islands()
        if self.grouping:
            self.grouping.check(self.ties, self.horizon.periods)
        columns = len(self.grouping.groups if self.grouping else self.ties)
        loadings = self.exposure.loadings if self.exposure else 0
        if any(not len(one.constant) == len(one.most) == self.horizon.periods for one in self.sums):
            raise ValueError("every running sum must have a constant and a most for each period")
        for envelope in self.envelopes:
            if len(envelope.periods) != self.horizon.periods:
                raise ValueError("every envelope must have one vertex set per period")
            envelope.check_coordinates()
            for vertices in envelope.periods:
                require_shape("import_mw", vertices.import_mw, len(vertices.z), columns)
                require_shape("angle_rad", vertices.angle_rad, len(vertices.z), len(self.ties))
                if loadings or vertices.loadings:
                    require_shape("loadings", vertices.loadings or [], len(vertices.z), loadings)
                if self.sums or vertices.changes:
                    require_shape(
                        "changes", vertices.changes or [], len(vertices.z), len(self.sums)
                    )
                if len(vertices.curtailment_mw or vertices.z) != len(vertices.z):
                    raise ValueError("curtailment_mw must have one number for each z")
        return self

    def _check_islands(self) -> None:
        grouped = sorted(tie for island in self.islands for tie in island)
        require_unique("tie in islands", grouped)
        if not set(grouped) <= set(self.ties) or not all(self.islands):
            raise ValueError("every island must list some of the publication's ties")
        periods = [change.period for change in self.island_changes]
        if periods != sorted(set(periods)) or max(periods, default=0) >= self.horizon.periods:
            raise ValueError("the islands must change in the order of the horizon's periods")
        for change in self.island_changes:
            regrouped = sorted(tie for island in change.islands for tie in island)
            if regrouped != grouped or not all(change.islands):
                raise ValueError("the islands must hold the same ties in every period")

    def islands_by_period(self) -> list[list[list[str]]]:
        table = [self.islands] * self.horizon.periods
        for change in self.island_changes:
            table[change.period :] = [change.islands] * (len(table) - change.period)
        return table
