"""What an agent tells its own operator about its inputs and schedules."""

from typing import Literal

from pydantic import AwareDatetime, Field

from tieline.errors import Fault
from tieline.messages.base import Document, Name
from tieline.messages.horizon import Horizon
from tieline.messages.schedule import Schedule
from tieline.messages.security import Block
from tieline.versions import added

ScheduleState = Literal["offered", "committed", "withdrawn", "superseded"]
Step = Literal["publication", "refinement", "schedule"]


class ScheduleSummary(Document):
    """A schedule that the region has accepted, and where it stands."""

    id: Name
    state: ScheduleState
    """Act only on a committed schedule."""
    horizon: Horizon
    offered_at: AwareDatetime
    decided_at: AwareDatetime | None
    curtailment_mwh: float
    superseded_by: Name | None = None
    in_doubt: bool = False
    """Committed, but a later offer that overlaps it is undecided here, and may have replaced it."""


class InForce(Document):
    """What the region is to follow at one instant."""

    at: AwareDatetime
    schedule: ScheduleSummary | None
    """The committed schedule that covers the instant, if any."""
    in_doubt: bool
    """The neighbours may already follow one of `undecided`. If this lasts, call the desk."""
    undecided: list[ScheduleSummary]
    """The accepted offers whose decision has not arrived, and could change the answer."""


class HeldSchedule(ScheduleSummary):
    """A schedule with its flows and angles."""

    schedule: Schedule


class Readiness(Document):
    """Whether the network, the ties and one horizon's forecast fit together."""

    horizon: Horizon
    faults: list[Fault]


class Refusal(Document):
    """A request of the coordinator's that the agent turned down, with the private reason."""

    step: Step
    id: Name
    horizon: Horizon | None
    """Null for a refinement, whose request names none."""
    refused_at: AwareDatetime
    code: str
    detail: str
    blocks: list[Block] = added(2, [])
    """If the region has no dispatch, the limits in conflict."""


class PublicationWarning(Document):
    """Why a publication offers less than it might, in words that the coordinator is not told."""

    publication_id: Name
    horizon: Horizon
    published_at: AwareDatetime
    detail: str


class Status(Document):
    """The state of an operator's inputs."""

    ready: bool
    """Nothing is missing, and the inputs fit together for the latest horizon."""
    missing: list[Literal["network", "ties", "forecasts"]]
    horizons: list[Readiness]
    """The ten latest horizons, latest first. Empty while anything is missing."""
    refusals: list[Refusal]
    """The ten latest refusals, latest first."""
    warnings: list[PublicationWarning] = Field(default_factory=list)
    """Of the ten latest publications, latest first. A horizon has each only once."""
    notes: list[str] = Field(default_factory=list)
    """What the reader of the network's file left out, converted or assumed."""
