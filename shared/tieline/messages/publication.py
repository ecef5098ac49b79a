"""The coordinator's request for vertices, and a region's answer."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tieline.limits import MAX_COORDINATES, MAX_MARGINS, MAX_REGION_TIES, MAX_VERTICES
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
from tieline.messages.ties import Tie
from tieline.versions import AddedValue, added

Note = Annotated[
    Literal["group-split", "search-capped", "solver-fallback"], AddedValue("solver-fallback", 2)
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


class Publication(Message):
    """All that a region tells the coordinator about what it can do."""

    id: Name
    region: Name
    horizon: Horizon
    ties: list[Name] = Field(max_length=MAX_REGION_TIES)
    islands: list[list[Name]]
    """The AC ties, grouped by the island that they end in. Only angles within a group compare."""
    envelopes: list[Envelope] = Field(min_length=1)
    priced_optimum: Number | None = None
    """Only in answer to a refinement: the least sum over all periods of z and the border's cost."""
    grouping: Grouping | None = None
    """Only by the grouped method. It is the same in all publications of a run."""
    notes: list[Note] = Field(default_factory=list)
    """What was out of the ordinary in making it. They become the run's warnings."""

    @model_validator(mode="after")
    def _well_shaped(self) -> Self:
        count = sum(len(one.z) for envelope in self.envelopes for one in envelope.periods)
        if count > MAX_VERTICES:
            raise ValueError(f"{count:,} vertices are more than the limit of {MAX_VERTICES:,}")
        if (margins := sum(len(one.margins or ()) for one in self.envelopes)) > MAX_MARGINS:
            raise ValueError(f"{margins:,} margins are more than the limit of {MAX_MARGINS:,}")
        grouped = [tie for island in self.islands for tie in island]
        require_unique("tie", self.ties)
        require_unique("tie in islands", grouped)
        if not set(grouped) <= set(self.ties) or not all(self.islands):
            raise ValueError("every island must list some of the publication's ties")
        if self.grouping:
            self.grouping.check(self.ties, self.horizon.periods)
        columns = len(self.grouping.groups if self.grouping else self.ties)
        for envelope in self.envelopes:
            if len(envelope.periods) != self.horizon.periods:
                raise ValueError("every envelope must have one vertex set per period")
            envelope.check_coordinates()
            for vertices in envelope.periods:
                require_shape("import_mw", vertices.import_mw, len(vertices.z), columns)
                require_shape("angle_rad", vertices.angle_rad, len(vertices.z), len(self.ties))
                if len(vertices.curtailment_mw or vertices.z) != len(vertices.z):
                    raise ValueError("curtailment_mw must have one number for each z")
        return self
