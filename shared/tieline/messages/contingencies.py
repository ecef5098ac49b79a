"""An operator's list of contingencies, and how its dispatch stands against them. All is private."""

from typing import Annotated, Literal

from pydantic import Field

from tieline.limits import MAX_BRANCHES
from tieline.messages.base import Document, Name

EmergencyPercent = Annotated[float, Field(ge=100, le=1000)]


class Contingencies(Document):
    """The branches and ties whose loss, one at a time, a schedule must withstand."""

    all: bool = False
    """Every AC branch and AC tie."""
    branches: Annotated[list[Name], Field(max_length=MAX_BRANCHES)] = []
    """By id or name. Ties go by id."""
    emergency_percent: EmergencyPercent | None = None
    """The emergency rating of a branch that has none, as a percentage of its normal rating."""

    @property
    def any(self) -> bool:
        return self.all or bool(self.branches)


NO_CONTINGENCIES = Contingencies()
FREE_MW = 1e6
"""In a `FlowRange`, where there is no limit."""


class NotCovered(Document):
    """A listed loss that a schedule is not secure against."""

    id: Name
    cause: Literal["splits", "hvdc"]
    """It would split the system, or it is that of an HVDC line. Both change the injections."""
    periods: list[int]
    """Counted from zero."""


class AfterLoss(Document):
    """The highest flow that any one loss puts on a branch or tie in a period."""

    period: int
    branch: Name
    lost: Name | None
    """Null for a loss in another region, which counts at the worst that the schedule allows."""
    flow_mw: float
    limit_mw: float
    """The emergency rating."""

    @property
    def loading(self) -> float:
        return abs(self.flow_mw) / self.limit_mw if self.limit_mw else 1.0


class FlowRange(Document):
    """What a flow must stay within, by period, for the sake of losses across a border."""

    kind: Literal["branch", "tie"]
    id: Name
    purpose: Literal["withstood", "kept"]
    """It leaves room for losses in other regions, or those withstand its loss within it."""
    least_mw: list[float]
    """A tie's flow is its import."""
    most_mw: list[float]


class Withstanding(Document):
    """How one region's dispatch stands against the loss of a branch or tie."""

    covered: list[Name]
    """Its own listed branches and ties."""
    not_covered: list[NotCovered]
    highest: list[AfterLoss]
    """In each period: the highest loading, and all that reach 80% of an emergency rating."""
    ranges: list[FlowRange]
