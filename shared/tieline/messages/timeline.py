"""What is in force over time, joined from all committed schedules."""

from typing import Generic, Literal, TypeVar

from pydantic import AwareDatetime

from tieline.messages.base import Document, Name
from tieline.messages.horizon import Horizon, Span

Rule = Literal["whole", "periods"]
"""What a schedule replaces of an earlier one that it overlaps: all of it, or the common times."""


class PeriodInForce(Span):
    """A period of a schedule, or what a later schedule has left of it."""

    schedule_id: Name


class RegionPeriod(PeriodInForce):
    """For the region's own operator."""

    in_doubt: bool
    """An offer that is still undecided here may have replaced it."""
    import_mw: dict[Name, float]
    """By tie, positive into the region."""
    angle_rad: dict[Name, float]
    output_mw: dict[Name, float]
    """By unit."""


class FlowPeriod(PeriodInForce):
    """At the coordinator."""

    flow_mw: dict[Name, float]
    """By tie, positive from `from_region` to `to_region`."""


Period = TypeVar("Period", bound=PeriodInForce)


class Timeline(Document, Generic[Period]):
    """The periods in force that share an instant with a span, in the order of time."""

    periods: list[Period]
    gaps: list[Span]
    """The times of the span that have no schedule."""


class FlowsInForce(Document):
    """What the ties are to carry at one instant."""

    at: AwareDatetime
    period: FlowPeriod | None
    """Null if no schedule covers the instant."""


class Change(Document):
    """How a schedule differs from what was in force before it, on one tie or unit."""

    id: Name
    before_mw: list[float | None]
    """Each period's mean. Null where nothing was in force."""
    after_mw: list[float]
    largest_mw: float
    """The largest difference, after less before."""
    period: int | None
    """Of that difference. Null if nothing was in force for it in any period."""


class Changes(Document):
    horizon: Horizon
    earlier: list[Name]
    """The schedules that it replaces, latest first."""
    ties: list[Change]
    """Largest first. An agent gives imports, and the coordinator flows."""
    units: list[Change] = []
    """Only from an agent: the fifty that change most."""
