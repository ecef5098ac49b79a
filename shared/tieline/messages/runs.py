"""A run: one attempt by the coordinator to schedule one horizon."""

from typing import Literal

from pydantic import AwareDatetime, Field

from tieline.messages.base import Document, Name
from tieline.messages.horizon import Horizon
from tieline.messages.schedule import BorderState, Unmatched
from tieline.messages.ties import Tie


class RunRequest(Document):
    """What to schedule."""

    horizon: Horizon | None = None
    """Null means the latest horizon that all regions have loaded."""


class RegionResult(Document):
    """One region's part in a run, as far as it has come."""

    stage: str = "waiting"
    """waiting, publishing, published, redispatching, accepted, committed, withdrawn or failed."""
    vertices: int = 0
    """Over all its envelopes and periods."""
    bytes_sent: int = 0
    """The size of what it published."""
    promised_curtailment_mwh: float | None = None
    """What its vertices promised at the schedule."""
    curtailment_mwh: float | None = None
    """What its redispatch achieved."""


class RunSchedule(Document):
    """The schedule of the whole interconnection."""

    id: Name
    """Every agent holds its own part under this id."""
    ties: list[Tie]
    """As registered when the run was asked for."""
    flow_mw: dict[Name, list[float]]
    """By tie, one value per period, positive from `from_region` to `to_region`."""
    borders: dict[Name, BorderState]
    """By region. The columns are that region's ties, in the order of `ties`."""


class Failure(Document):
    """Why a run failed."""

    code: str
    message: str
    regions: list[Name] = Field(default_factory=list)
    """The regions concerned."""
    unmatched: list[Unmatched] = Field(default_factory=list)
    """Where the regions' hulls do not meet."""


class RunSummary(Document):
    """A run without its schedule."""

    id: Name
    state: Literal["queued", "running", "completed", "failed"] = "queued"
    stage: str = "queued"
    """queued, preparing, collecting, solving, offering, committing or done.

    A failed run keeps the stage at which it failed."""
    horizon: Horizon | None = None
    """Null until it is known."""
    created_at: AwareDatetime
    finished_at: AwareDatetime | None = None
    timings_s: dict[str, float] = Field(default_factory=dict)
    """Wall-clock seconds by stage."""
    exchanges: int = 0
    """How many times the regions were asked for vertices."""
    regions: dict[Name, RegionResult] = Field(default_factory=dict)
    promised_curtailment_mwh: float | None = None
    curtailment_mwh: float | None = None
    failure: Failure | None = None

    @property
    def finished(self) -> bool:
        return self.state in ("completed", "failed")


class Run(RunSummary):
    """A run's progress and result."""

    schedule: RunSchedule | None = None
    """Null until every region has accepted it and the coordinator has decided to commit."""
