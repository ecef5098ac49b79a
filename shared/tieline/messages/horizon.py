"""The periods that a forecast, a publication or a schedule covers."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

from pydantic import AfterValidator, AwareDatetime, Field, model_validator

from tieline.limits import MAX_PERIODS
from tieline.messages.base import Document
from tieline.text import counted


def _within_the_calendar(time: datetime) -> datetime:
    if not 1900 <= time.year <= 2200:
        raise ValueError("the year must lie between 1900 and 2200")
    return time.astimezone(UTC)


Time = Annotated[AwareDatetime, AfterValidator(_within_the_calendar)]
"""An instant, kept in UTC."""


class Span(Document):
    """From one instant up to another."""

    start: AwareDatetime
    end: AwareDatetime

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the end must be after the start")
        return self

    @property
    def minutes(self) -> float:
        return (self.end - self.start) / timedelta(minutes=1)

    def overlaps(self, other: "Span | Horizon") -> bool:
        return self.start < other.end and other.start < self.end

    def __str__(self) -> str:
        return f"{self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M} UTC"


class Horizon(Document):
    """Periods of equal length. Two horizons are equal if they cover the same instants."""

    start: Time
    """The start of the first period."""
    period_minutes: int = Field(ge=1, le=1440)
    periods: int = Field(ge=1, le=MAX_PERIODS)

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.period_minutes)

    @property
    def span(self) -> Span:
        return Span(start=self.start, end=self.end)

    @property
    def period_hours(self) -> float:
        return self.period_minutes / 60

    @property
    def end(self) -> datetime:
        """The end of the last period."""
        return self.start + self.periods * self.step

    @property
    def times(self) -> list[datetime]:
        """The start of every period, in UTC."""
        return [self.start + period * self.step for period in range(self.periods)]

    def during(self, span: "Span | Horizon") -> slice:
        """The periods that share an instant with the span."""
        first, stop = (
            (span.start - self.start) // self.step,
            -((self.start - span.end) // self.step),
        )
        return slice(*(min(max(edge, 0), self.periods) for edge in (first, stop)))

    def part(self, first: int, stop: int) -> "Horizon":
        """These periods, counted from zero. They may lie beyond the horizon."""
        return self.model_copy(
            update={"start": self.start + first * self.step, "periods": stop - first}
        )

    def __str__(self) -> str:
        start = f"{self.start:%Y-%m-%d %H:%M} UTC"
        return f"{counted(self.periods, 'period')} of {self.period_minutes} minutes from {start}"
