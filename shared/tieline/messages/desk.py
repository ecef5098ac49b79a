"""What the coordinator's desk reads besides runs."""

from typing import Literal

from pydantic import AwareDatetime

from tieline.messages.base import Document, Name
from tieline.messages.horizon import Horizon


class RegionHealth(Document):
    """How a region's agent answered just now."""

    name: Name
    state: Literal["ready", "no-forecast", "unreachable", "failing"]
    horizons: list[Horizon] = []
    """The latest for which it has a forecast, latest first."""
    detail: str | None = None
    """Why it gave no answer that can be used."""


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
