"""The runs that the coordinator starts by itself."""

from typing import Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AwareDatetime, Field, field_validator, model_validator

from tieline.messages.base import Document, Name, require_unique
from tieline.messages.horizon import Horizon
from tieline.messages.runs import RunRequest


class Entry(Document):
    """A run that recurs."""

    name: Name
    cron: str = Field(max_length=200)
    """When it starts, in the timetable's zone: `0 14 * * *` is every day at 14:00."""
    covers: Literal["tomorrow", "rest-of-today"]
    """The day after that time, or its own day. Only the periods that are still open count."""
    period_minutes: int = Field(default=60, ge=1, le=60)
    lead_minutes: int = Field(default=5, ge=0, le=1440)
    """The time that the run is given before its first period, or before the gate, closes."""
    retry_s: float = Field(default=60.0, ge=0.1, le=86_400)
    """The pause before another try, while a region is not ready."""
    request: RunRequest = RunRequest()
    """The run's options, without a horizon."""

    @model_validator(mode="after")
    def _fits_every_day(self) -> Self:
        if 60 % self.period_minutes:
            raise ValueError("period_minutes must divide an hour, as days of 23 and 25 hours need")
        if self.request.horizon:
            raise ValueError("the request cannot name a horizon; `covers` sets it")
        return self


class Timetable(Document):
    timezone: Name = "UTC"
    """An IANA name, such as Europe/Berlin."""
    entries: list[Entry] = Field(max_length=50)

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            if name != "localtime" and ZoneInfo(name):
                return name
        except (KeyError, ValueError, OSError):
            pass
        raise ValueError("give an IANA time zone, such as Europe/Berlin")

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        require_unique("entry name", (entry.name for entry in self.entries))
        return self


class Appointment(Document):
    """Where an entry stands."""

    name: Name
    due_at: AwareDatetime
    """Its latest time or, before the first, when it was entered."""
    state: Literal["new", "waiting", "started", "committed", "failed", "missed"] = "new"
    """It has `missed` if no period of its day was open any more."""
    horizon: Horizon | None = None
    waiting_for: list[Name] = []
    """The regions that were not ready at the last try."""
    tried_at: AwareDatetime | None = None
    runs: int = 0
    """How many it has started for this time."""
    run_id: Name | None = None
    """The latest of those."""
    detail: str | None = None
    """Why that run could not even be started."""
    next_at: AwareDatetime | None = None
    next_horizon: Horizon | None = None
    """What the run at that time is to schedule."""
