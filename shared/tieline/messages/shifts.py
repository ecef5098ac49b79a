"""What passes between the parties so that a schedule withstands the loss of a branch or tie.

From outside its region, a loss is only a shift of the ties' flows: a fixed pattern, times the
loading of what is lost. A loading is a flow divided by a private figure a little above its rating,
so it lies between −1 and 1. Tables have a column for each of the region's ties, in their order.
"""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tieline.limits import MAX_LOADINGS, MAX_OUTAGES, MAX_REGION_TIES
from tieline.messages.base import (
    Amount,
    Document,
    Message,
    Name,
    Table,
    require_shape,
    require_unique,
)
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.messages.ties import Tie

Position = Annotated[int, Field(ge=0, le=10**9)]


class BorderRequest(Message):
    """Asks a region about its border over a horizon."""

    region: Name
    """The region's name in the register."""
    horizon: Horizon
    ties: list[Tie] = Field(max_length=MAX_REGION_TIES)
    """The register's entries for this region's own ties. Every table follows their order."""
    ahead: Position = 0
    """How many of the last periods are only looked ahead to."""
    tie_outages: list[Outage] = Field(default_factory=list, max_length=MAX_OUTAGES)

    @model_validator(mode="after")
    def _schedules_something(self) -> Self:
        if self.ahead >= self.horizon.periods:
            raise ValueError("the horizon must have more periods than are looked ahead to")
        return self

    @property
    def scheduled(self) -> Horizon:
        return self.horizon.part(0, self.horizon.periods - self.ahead)


class Impedance(Document):
    """A region's border in one topology."""

    islands: list[list[Name]]
    """As in a publication."""
    angle_response: Table
    """Y, a row per tie: radians of border angle per MW of import."""


class Impedances(Message):
    """The answer to a `BorderRequest`."""

    mark: Name
    """It says nothing, but changes with the region's topology. Later requests repeat it."""
    topologies: list[Impedance] = Field(min_length=1)
    of_period: list[Position]
    """Which of those each period has."""

    def check(self, request: BorderRequest) -> None:
        """Raise ValueError unless it fits the request."""
        _require_numbering(self.of_period, request.horizon.periods, len(self.topologies))
        ac = sorted(tie.id for tie in request.ties if tie.kind == "ac")
        for one in self.topologies:
            require_shape("angle_response", one.angle_response, *[len(request.ties)] * 2)
            if sorted(tie for island in one.islands for tie in island) != ac:
                raise ValueError("the islands must hold just the region's AC ties")


class Layout(Document):
    """One topology of the whole interconnection, as it acts at one region's border."""

    import_response: Table
    """G, a row per tie: a radian more at the border changes the imports by −G, in MW."""
    joined_outside: list[list[Name]]
    """The AC ties in service, in groups whose far ends are connected outside the region."""


class Outside(Document):
    """What a region needs to know of the rest to work out the effect of its own losses."""

    mark: Name
    """That of its impedances."""
    layouts: list[Layout] = Field(min_length=1)
    of_period: list[Position]
    listed_ties: list[Name]
    """Its ties that either end has listed."""

    def check(self, ties: list[Tie], periods: int) -> None:
        """Raise ValueError, for pydantic to report, unless it fits these ties and periods."""
        _require_numbering(self.of_period, periods, len(self.layouts))
        ids = {tie.id for tie in ties}
        for one in self.layouts:
            require_shape("import_response", one.import_response, len(ties), len(ties))
            if not all(map(ids.issuperset, (*one.joined_outside, self.listed_ties))):
                raise ValueError("only the region's own ties may be named")


class ShiftRequest(BorderRequest):
    outside: Outside

    @model_validator(mode="after")
    def _outside_fits(self) -> Self:
        self.outside.check(self.ties, self.horizon.periods)
        return self


class Shift(Document):
    """What one loss does at its own region's border."""

    number: Position
    """Its place in an order that says nothing of the network."""
    angle_rad: Table
    """A row per layout: how far the border angles would move at a loading of one, were the imports
    held. It is zero where the loss is not covered."""
    tie: Name | None = None
    """If what is lost is a tie. The region at its first end answers for it."""


class Coverage(Document):
    """How many listed losses a schedule withstands."""

    covered: Position
    not_covered: Position
    """They would split the system in some period, or are those of HVDC lines."""

    def __add__(self, other: "Coverage") -> "Coverage":
        return Coverage(
            covered=self.covered + other.covered, not_covered=self.not_covered + other.not_covered
        )


class Shifts(Message):
    """The answer to a `ShiftRequest`: the region's losses that move a tie's flow."""

    shifts: list[Shift]
    coverage: Coverage

    def check(self, request: ShiftRequest) -> None:
        """Raise ValueError unless it fits the request."""
        require_unique("number", (one.number for one in self.shifts))
        shape = len(request.outside.layouts), len(request.ties)
        for one in self.shifts:
            require_shape("angle_rad", one.angle_rad, *shape)
            if one.tie not in (None, *request.outside.listed_ties):
                raise ValueError("only a listed tie may be named")


class ForeignLoss(Document):
    """A loss in another region."""

    import_mw: Table
    """A row per layout: how the imports change at a loading of one."""
    watched: list[Name]
    """The ties whose emergency ratings this region looks after for it."""


class ContestRequest(ShiftRequest):
    foreign: list[ForeignLoss]

    @model_validator(mode="after")
    def _losses_fit(self) -> Self:
        _require_fit(self.foreign, self.outside, self.ties)
        return self


class Contests(Message):
    """The answer to a `ContestRequest`."""

    excess: list[Amount]
    """For each loss: the most by which it could overload something, were that and what is lost at
    their ratings. It is a share of the rating, rounded up to a power of two; zero if harmless."""

    def check(self, request: ContestRequest) -> None:
        """Raise ValueError unless it fits the request."""
        if len(self.excess) != len(request.foreign):
            raise ValueError("there must be an excess for each loss")


class Terms(Document):
    """How a publication is to be secure."""

    outside: Outside
    own: list[Position] = Field(max_length=MAX_LOADINGS)
    """The numbers of the region's losses whose loadings its vertices must carry."""
    carried: list[ForeignLoss]
    """The contested losses whose loadings their owners' vertices carry."""
    others: list[ForeignLoss]
    """The other contested ones. Every vertex must withstand them at any loading."""
    most_guards: int = Field(ge=0, le=MAX_LOADINGS)

    def check(self, ties: list[Tie], periods: int) -> None:
        """Raise ValueError, for pydantic to report, unless they fit these ties and periods."""
        self.outside.check(ties, periods)
        require_unique("number", self.own)
        _require_fit([*self.carried, *self.others], self.outside, ties)


class Guard(Document):
    """For each carried foreign loss, in each period: |loading + factor × its loading| ≤ limit."""

    column: Position
    """Which of the vertices' loadings is meant."""
    limit: list[Amount]
    """By period."""
    factors: Table
    """A row per layout, and a column per carried foreign loss. Zero where it is harmless."""


class Exposure(Document):
    """What a publication's loadings are for. The first are those of `Terms.own`, in that order."""

    loadings: int = Field(ge=0, le=2 * MAX_LOADINGS)
    guards: list[Guard] = Field(max_length=MAX_LOADINGS)
    capped: bool = False
    """More guards were needed than allowed. The rest withstand every loss at any loading."""

    def check(self, terms: Terms) -> None:
        """Raise ValueError unless it fits the terms."""
        columns = [*range(len(terms.own)), *(one.column for one in self.guards)]
        if max(columns, default=-1) >= self.loadings:
            raise ValueError("the vertices have too few loadings")
        for one in self.guards:
            require_shape("factors", one.factors, len(terms.outside.layouts), len(terms.carried))
            if len(one.limit) != len(terms.outside.of_period):
                raise ValueError("every guard must have a limit for each period")


class Ranges(Document):
    """A row per period, and a column per loss."""

    least: Table
    most: Table


class Loadings(Document):
    """The loadings that go with a schedule, for the periods that are looked ahead to as well."""

    own: Ranges
    """Those of `Terms.own`. The region must keep within them."""
    foreign: Ranges
    """Those of `Terms.carried`. The region must withstand them."""

    def check(self, terms: Terms) -> None:
        """Raise ValueError unless they fit the terms."""
        for ranges, losses in ((self.own, terms.own), (self.foreign, terms.carried)):
            for name, table in ranges:
                require_shape(name, table, len(terms.outside.of_period), len(losses))


class Impasse(Message):
    """After a run without a schedule: what the others would have needed of this region."""

    publication_id: Name
    import_mw: Table
    """A row per period, with those that were looked ahead to."""
    loadings: Loadings


def _require_numbering(of_period: list[int], periods: int, count: int) -> None:
    if len(of_period) != periods or max(of_period) >= count:
        raise ValueError("every period must have one of the topologies")


def _require_fit(losses: list[ForeignLoss], outside: Outside, ties: list[Tie]) -> None:
    ids = {tie.id for tie in ties}
    for one in losses:
        require_shape("import_mw", one.import_mw, len(outside.layouts), len(ties))
        if not ids.issuperset(one.watched):
            raise ValueError("only the region's own ties may be watched")
