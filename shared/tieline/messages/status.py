"""What an agent tells its own operator about its inputs and schedules."""

from typing import Literal

from pydantic import AwareDatetime, Field

from tieline.errors import Fault
from tieline.messages.base import Document, Name
from tieline.messages.horizon import Horizon, Span
from tieline.messages.schedule import Schedule
from tieline.messages.security import Block
from tieline.versions import added

ScheduleState = Literal["offered", "committed", "withdrawn", "superseded"]
Approval = Literal["awaited", "accepted", "declined"]
Step = Literal["publication", "refinement", "schedule"]


class ScheduleSummary(Document):
    """A schedule that the region has accepted, and where it stands."""

    id: Name
    state: ScheduleState
    """Act on a committed schedule as a whole, and on a superseded one only where it remains."""
    horizon: Horizon
    offered_at: AwareDatetime
    decided_at: AwareDatetime | None
    curtailment_mwh: float
    superseded_by: Name | None = None
    in_doubt: bool = False
    """Committed, but a later offer that overlaps it is undecided here, and may have replaced it."""
    remaining: list[Span] = added(2, [])
    """The times in which a schedule that is superseded only in part is still in force."""
    approval: Approval | None = added(2, None)
    """Only where the agent's offers wait for its operator."""


class Verdict(Document):
    """An operator's word on an offer that awaits approval."""

    action: Literal["accept", "decline"]


class InForce(Document):
    """What the region is to follow at one instant."""

    at: AwareDatetime
    schedule: ScheduleSummary | None
    """The schedule in force at the instant, if any. Later ones may have replaced other parts."""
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


class Dropped(Document):
    """Series that a PUT has removed, because it replaced their times and did not hold them."""

    horizon: Horizon
    """Of that upload."""
    load: list[str]
    renewables: list[str]
    inflow: list[str] = []


class Obstacle(Document):
    """Why the region can no longer follow the flows and angles in force."""

    schedule_id: Name
    start: AwareDatetime
    """From when."""
    detail: str
    blocks: list[Block]


class Standing(Document):
    """How the schedule in force stands with the present inputs."""

    obstacle: Obstacle | None = None
    """While there is one, the desk sees that the region asks for a new run."""
    outdated: list[Name] = []
    """The schedules in force whose dispatches were made from other inputs."""
    unchecked: str | None = added(2, None)
    """From when, and why, it cannot be told whether the region can follow."""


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
    dropped: list[Dropped] = added(2, [])
    """By the uploads of those ten horizons, and not given again since."""
    in_force: Standing = added(2, Standing())
    """Left out while all that is in force was made from the present inputs."""


class ForecastTotals(Document):
    """One horizon's forecast as the agent understood it, summed over the region."""

    horizon: Horizon
    load_mw: list[float]
    """With the buses that no series covers."""
    renewables_mw: list[float]
    inflow_mw: list[float]
    series: list[str]
    """Those that were uploaded, such as `load:area:1` and `renewables:G3`."""
    series_mw: list[float] | None = None
    """The one that was asked for."""


class SentMessage(Document):
    """An answer that the agent gave to the coordinator. It sends nothing unasked."""

    number: int
    at: AwareDatetime
    request: str
    """The method and the path that it answers."""
    purpose: str
    status: int
    run_id: str | None
    size_bytes: int
