"""The schedule that the coordinator posts to a region, and what came of it."""

from typing import Self

from pydantic import Field, model_validator

from tieline.messages.base import (
    Document,
    Message,
    Name,
    Number,
    Table,
    require_shape,
    require_unique,
)
from tieline.messages.horizon import Horizon


class BorderState(Document):
    """A region's ties over the horizon: a row per period, a column per tie."""

    import_mw: Table
    """Power into the region."""
    angle_rad: Table
    """Border angles. Only their differences within an island bind. Zero for HVDC."""


class Schedule(Message):
    """Fixed flows and angles for one region's own ties."""

    id: Name
    publication_id: Name
    """The publication that the schedule was drawn from."""
    horizon: Horizon
    ties: list[Name]
    border: BorderState
    sequence: int | None = Field(default=None, ge=1, lt=2**53)
    """Of two schedules that overlap, the higher prevails. Without it, the later offer does."""

    @model_validator(mode="after")
    def _well_shaped(self) -> Self:
        require_unique("tie", self.ties)
        require_shape("import_mw", self.border.import_mw, self.horizon.periods, len(self.ties))
        require_shape("angle_rad", self.border.angle_rad, self.horizon.periods, len(self.ties))
        return self


class Acceptance(Message):
    """A region's word that it has redispatched to a schedule and can follow it."""

    schedule_id: Name
    curtailment_mwh: Number
    """What the redispatch achieved."""
    cost: Number | None = None
    """Only under the cost objective: of generation and of curtailment at its price."""
    isolated_curtailment_mwh: Number | None = None
    """With all its ties open. Only if its operator chooses to report it."""


class Unmatched(Document):
    """A tie and period on which the two regions' hulls do not meet."""

    tie: Name
    period: int
    """Counted from zero."""
    mismatch_mw: Number
