"""The periods that a forecast, a publication or a schedule covers."""

from datetime import UTC, datetime, timedelta

from pydantic import AwareDatetime, Field, field_validator

from tieline.limits import MAX_PERIODS
from tieline.messages.base import Document


class Horizon(Document):
    """Periods of equal length. Two horizons are equal if they cover the same instants."""

    start: AwareDatetime
    """The start of the first period."""
    period_minutes: int = Field(ge=1, le=1440)
    periods: int = Field(ge=1, le=MAX_PERIODS)

    @field_validator("start")
    @classmethod
    def _within_the_calendar(cls, start: datetime) -> datetime:
        if not 1900 <= start.year <= 2200:
            raise ValueError("the year must lie between 1900 and 2200")
        return start.astimezone(UTC)

    @property
    def period_hours(self) -> float:
        return self.period_minutes / 60

    @property
    def end(self) -> datetime:
        """The end of the last period."""
        return self.start + self.periods * timedelta(minutes=self.period_minutes)

    @property
    def times(self) -> list[datetime]:
        """The start of every period, in UTC."""
        step = timedelta(minutes=self.period_minutes)
        return [self.start + period * step for period in range(self.periods)]

    def __str__(self) -> str:
        start = f"{self.start:%Y-%m-%d %H:%M} UTC"
        return f"{self.periods} periods of {self.period_minutes} minutes from {start}"
