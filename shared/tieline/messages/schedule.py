"""The schedule that the coordinator posts to a region, and what came of it."""

from typing import Self

from pydantic import AwareDatetime, Field, model_validator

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
from tieline.messages.shifts import Loadings
from tieline.messages.timeline import Rule
from tieline.versions import added


class BorderState(Document):
    """A region's ties over the horizon: a row per period, a column per tie."""

    import_mw: Table
    """Power into the region."""
    angle_rad: Table
    """Border angles. Only their differences within an island bind. Zero for HVDC."""

    def part(self, periods: slice) -> "BorderState":
        return BorderState(import_mw=self.import_mw[periods], angle_rad=self.angle_rad[periods])

    def then(self, later: "BorderState | None") -> "BorderState":
        if later is None:
            return self
        return BorderState(
            import_mw=self.import_mw + later.import_mw, angle_rad=self.angle_rad + later.angle_rad
        )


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
    replaces: Rule = added(2, "whole")
    """Of each earlier schedule that it overlaps: all of it, or only the common times."""
    border_ahead: BorderState | None = added(2, None)
    """How the ties could go on after the horizon. It is never in force."""
    decide_by: AwareDatetime | None = added(2, None)
    """The run fails unless every region has accepted by then."""
    loadings: Loadings | None = added(2, None)
    """Only if it must withstand the loss of a branch or tie."""

    @model_validator(mode="after")
    def _well_shaped(self) -> Self:
        require_unique("tie", self.ties)
        require_shape("import_mw", self.border.import_mw, self.horizon.periods, len(self.ties))
        require_shape("angle_rad", self.border.angle_rad, self.horizon.periods, len(self.ties))
        for name, table in self.border_ahead or ():
            require_shape(f"border_ahead.{name}", table, self.periods_ahead, len(self.ties))
        return self

    @property
    def periods_ahead(self) -> int:
        return len(self.border_ahead.import_mw) if self.border_ahead else 0


class Acceptance(Message):
    """A region's word that it has redispatched to a schedule and can follow it."""

    schedule_id: Name
    curtailment_mwh: Number
    """What the redispatch achieved."""
    cost: Number | None = None
    """Only under the cost objective: of generation and of curtailment at its price."""
    isolated_curtailment_mwh: Number | None = None
    """With all its ties open. Only if its operator chooses to report it."""
    awaits_approval: bool = added(2, False)
    """Then it is no acceptance yet: its operator has to decide. Make the same offer again."""


class Unmatched(Document):
    """A tie and period on which the two regions' hulls do not meet."""

    tie: Name
    period: int
    """Counted from zero."""
    mismatch_mw: Number
