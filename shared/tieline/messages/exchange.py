"""The small messages that open and close a run."""

from typing import Literal

from pydantic import Field

from tieline.limits import MAX_OUTAGES, MAX_REGION_TIES
from tieline.messages.base import Message, Name
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline.versions import added

MOST_LOOK_AHEAD_MINUTES = 2880


class LoadedHorizons(Message):
    """The horizons for which a region has a forecast, latest first."""

    horizons: list[Horizon]
    asks_for_run: bool = added(2, False)
    """The region can no longer follow the schedule in force."""


class PreparationRequest(Message):
    """Asks a region, before a run, how it stands for a horizon. Nothing is stored."""

    horizon: Horizon
    look_ahead_minutes: int = Field(default=0, ge=0, le=MOST_LOOK_AHEAD_MINUTES)
    """How far beyond the horizon the run might look."""


class Preparation(Message):
    """A region's answer. An agent of version 1 does not have the route."""

    ready: bool
    """Its inputs cover the horizon and fit together."""
    tie_outages: list[Outage] = Field(max_length=MAX_OUTAGES)
    """Those that bear on the horizon, or on the look-ahead."""
    forecast_minutes: int = Field(ge=0)
    """How far its forecasts reach into the look-ahead."""
    wanted_minutes: int = Field(ge=0)
    """How much of the look-ahead it has a use for: none, all, or a power of two of hours."""
    has_sequel: bool
    """A schedule is in force from the horizon's end, so there is no need to look ahead."""
    has_contingencies: bool = False
    """It lists some, so the run must withstand them."""
    lists_all_ties: bool = False
    """Of those that are AC."""
    listed_ties: list[Name] = Field(default_factory=list, max_length=MAX_REGION_TIES)
    """The ties that it names."""


class Decision(Message):
    """The coordinator's last word on a schedule that it has offered."""

    action: Literal["commit", "withdraw"]
