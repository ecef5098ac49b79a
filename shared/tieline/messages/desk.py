"""What the coordinator's desk reads besides runs."""

from typing import Annotated, Literal

from pydantic import AwareDatetime

from tieline.messages.base import Document, Name
from tieline.messages.horizon import Horizon
from tieline.versions import AddedValue, added


class RegionHealth(Document):
    """How a region's agent answered just now."""

    name: Name
    state: Annotated[
        Literal["ready", "no-forecast", "unreachable", "failing", "not-ready"],
        AddedValue("not-ready", 2, instead="no-forecast"),
    ]
    """For a horizon, `ready` means that the region's inputs cover it and fit together."""
    horizons: list[Horizon] = []
    """The latest for which it has a forecast, latest first."""
    detail: str | None = None
    """Why it gave no answer that can be used."""
    asks_for_run: bool = added(2, False)
    """It can no longer follow the schedule in force. Only its operator knows why."""


class ScheduledFlow(Document):
    """One tie, or all ties between two regions, in one period."""

    start: AwareDatetime
    end: AwareDatetime
    tie: Name | None = None
    """Left out for an interface."""
    from_region: Name
    to_region: Name
    flow_mw: float
    """Positive from `from_region` to `to_region`. An HVDC tie's is measured at its first end."""
