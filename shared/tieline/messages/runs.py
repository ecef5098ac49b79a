"""A run: one attempt by the coordinator to schedule one horizon."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from tieline.errors import Fault, InputError
from tieline.messages.base import Amount, Document, Name
from tieline.messages.exchange import MOST_LOOK_AHEAD_MINUTES
from tieline.messages.horizon import Horizon, Span
from tieline.messages.hvdc import HvdcEnergy
from tieline.messages.method import Levels, Method
from tieline.messages.objective import Objective
from tieline.messages.outages import Outage
from tieline.messages.schedule import BorderState, Unmatched
from tieline.messages.shifts import Coverage
from tieline.messages.ties import Tie
from tieline.messages.timeline import Rule
from tieline.versions import added


class RunRequest(Document):
    """What to schedule."""

    horizon: Horizon | None = None
    """Null means the latest horizon that all regions have loaded."""
    objective: Objective = Objective()
    method: Method = "per-tie"
    methods: dict[Name, Method] = Field(default_factory=dict)
    """By region, for those that do not use `method`."""
    levels: Levels = "plans"
    """Where the regions put the dispatch levels that make their periods independent."""
    rounds: int = Field(default=0, ge=0, le=1000)
    """The most exchanges after the first. Those spent on repair count too."""
    gap: Amount = 1e-4
    """Stop once the promise exceeds the lower bound by no more than this share of itself."""
    refine_for_s: Amount | None = None
    """Start no further round, even for repair, this long after the first exchange began."""
    repair_rounds: int = Field(default=8, ge=0, le=1000)
    """While there is no secure schedule, this takes the place of `rounds` if it is greater."""
    deadline_s: float = Field(default=14_400.0, gt=0, le=1e7)
    """The run fails unless its commit is decided this long after it was queued."""
    look_ahead_minutes: Annotated[int, Field(ge=0, le=MOST_LOOK_AHEAD_MINUTES)] = added(2, 720)
    """The most by which to look beyond the horizon, where forecasts reach there."""

    def require_regions(self, names: Collection[str], place: str) -> None:
        """Raise InputError, at `place`, if `methods` names a region that is none of these."""
        if unknown := [name for name in self.methods if name not in names]:
            known = f"the regions are {', '.join(names)}"
            raise InputError(Fault(place, f"there is no region {one}; {known}") for one in unknown)


class Exchange(Document):
    """Where a run stood after an exchange. Values are in the objective's unit: MWh, or cost."""

    promised: float | None
    """By the best secure schedule so far; null while there is none."""
    lower_bound: float | None = None
    """The best so far; null after the first exchange."""
    unmatched_mw: float
    """Summed over ties and periods; zero once there is a secure schedule."""
    seconds: float
    """Spent on collecting and solving."""


class Solving(Document):
    """How far the coordinator has come with the vertices of an exchange."""

    lp: int
    """Counted from one. Most exchanges need one LP."""
    share: float
    """Of that LP: an estimate of how much is done."""


class RegionResult(Document):
    """One region's part in a run, as far as it has come."""

    stage: str = "waiting"
    """waiting, publishing, published, redispatching, approving, accepted, committed, withdrawn or
    failed."""
    vertices: int = 0
    """Over all its exchanges, envelopes and periods."""
    bytes_sent: int = 0
    """The size of what it published."""
    promised_curtailment_mwh: float | None = None
    """What its vertices promised at the schedule."""
    curtailment_mwh: float | None = None
    """What its redispatch achieved."""
    isolated_curtailment_mwh: float | None = None
    """With all its ties open, if it chooses to report that."""
    promised_cost: float | None = None
    """Like `cost`, only under the cost objective."""
    cost: float | None = None
    contingencies: Coverage | None = added(2, None)
    """Its own, and those of the ties that start in it."""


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
    promised_z: dict[Name, list[float]] | None = None
    """By region, one value per period: its curtailment in MW, or its cost per hour."""
    worth_per_mw: dict[Name, list[float | None]] | None = None
    """By tie and period: an estimate of the MWh, or cost, that a MW more of its limit would save.

    A value is null where the tie cannot carry less, so that nothing can be learnt."""
    hvdc: HvdcEnergy | None = added(2, None)
    """Of the lossy HVDC ties, if there are any."""
    tie_outages: list[Outage] = added(2, [])
    """Those that it honours."""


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
    request: RunRequest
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
    solving: Solving | None = added(2, None)
    """Only during a solve that has taken more than two seconds."""
    exchanges: int = 0
    """How many times the regions were asked for vertices."""
    regions: dict[Name, RegionResult] = Field(default_factory=dict)
    promised_curtailment_mwh: float | None = None
    curtailment_mwh: float | None = None
    lower_bound_mwh: float | None = None
    """No dispatch of the whole system curtails less. Needs a round, and this objective."""
    promised_cost: float | None = None
    """Like the next two, only under the cost objective."""
    cost: float | None = None
    lower_bound_cost: float | None = None
    history: list[Exchange] = Field(default_factory=list)
    """One entry for each exchange that was completed."""
    warnings: list[str] = Field(default_factory=list)
    """What went wrong without failing the run."""
    failure: Failure | None = None
    decided_at: AwareDatetime | None = None
    """When the commit or the withdrawal was stored."""
    unconfirmed: list[Name] = Field(default_factory=list)
    """The regions that have not confirmed that decision. It is sent again until they do."""
    superseded_by: Name | None = None
    """The later run whose schedule has replaced this one's, or a part of it."""
    remaining: list[Span] = added(2, [])
    """The times in which a schedule that is superseded only in part is still in force."""
    replaces: Rule = added(2, "whole")
    """Of each earlier schedule that it overlaps: all of it, or only the common times."""
    periods_ahead: int = added(2, 0)
    """How many periods beyond the horizon it has looked. Its publications hold them too."""
    contingencies: Coverage | None = added(2, None)
    """Without them, its schedule is secure for the intact grid only."""

    @property
    def finished(self) -> bool:
        return self.state in ("completed", "failed")


class Run(RunSummary):
    """A run's progress and result."""

    schedule: RunSchedule | None = None
    """Null until every region has accepted it and the coordinator has decided to commit."""
