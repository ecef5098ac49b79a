"""Units, branches and ties that are out of service, or derated, for a time."""

from typing import Literal

from pydantic import Field

from tieline.limits import MAX_OUTAGES
from tieline.messages.base import Amount, Document, Name
from tieline.messages.horizon import Span, Time

ElementKind = Literal["unit", "branch", "tie"]
"""An HVDC link inside a region counts as a branch."""


class Outage(Span):
    """It holds in every period that shares an instant with it."""

    start: Time
    end: Time
    element: Name
    """The id or the name of a unit, a branch or a tie."""
    max_mw: Amount | None = None
    """The limit on its output or its flow. Null or zero means out of service."""
    kind: ElementKind | None = None
    """Needed only where elements of two kinds have one id."""

    @property
    def limit_mw(self) -> float:
        return self.max_mw or 0.0


class Outages(Document):
    """A region's. Only those of ties are told to the coordinator."""

    outages: list[Outage] = Field(max_length=MAX_OUTAGES)
