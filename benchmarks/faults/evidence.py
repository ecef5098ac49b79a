"""What the services acknowledged during a trial, and what they hold after it."""

from dataclasses import dataclass, field

from benchmarks.faults.proxy import Answer, Request
from tieline.messages.grid import Forecast
from tieline.messages.runs import Run
from tieline.messages.schedule import Schedule
from tieline.messages.status import HeldSchedule
from tieline.messages.timeline import FlowPeriod, RegionPeriod

Key = tuple[str, str]
"""A region and a schedule's id."""


@dataclass
class Ledger:
    """Kept outside the services, from their answers and from the wire."""

    uploads: dict[str, list[Forecast]] = field(default_factory=dict)
    """By region: the last acknowledged forecast, and any later ones that got no answer."""
    runs: dict[str, Run] = field(default_factory=dict)
    """Each run as the coordinator last showed it, or as it first showed it finished."""
    acceptances: dict[Key, Schedule] = field(default_factory=dict)
    commits: set[Key] = field(default_factory=set)
    decisions: set[tuple[str, str]] = field(default_factory=set)
    """Each schedule's id with each action that the coordinator sent for it."""
    server_errors: list[str] = field(default_factory=list)

    def shown(self, run: Run) -> Run:
        if run.id not in self.runs or not self.runs[run.id].finished:
            self.runs[run.id] = run
        return run

    def sent(self, request: Request) -> None:
        if request.kind in ("commit", "withdraw"):
            self.decisions.add((request.schedule_id, request.kind))

    def answered(self, request: Request, answer: Answer) -> None:
        if answer.status >= 500:
            self.server_errors.append(f"region {request.region}, {request.kind}: {answer.status}")
        elif answer.status < 300 and request.kind == "offer":
            schedule = Schedule.model_validate_json(request.body)
            self.acceptances[request.region, schedule.id] = schedule
        elif answer.status < 300 and request.kind == "commit":
            self.commits.add((request.region, request.schedule_id))


@dataclass
class Holdings:
    """What the services give over their APIs for the times of one trial."""

    runs: list[Run]
    """Oldest first."""
    forecasts: dict[str, Forecast | None]
    schedules: dict[Key, HeldSchedule]
    timelines: dict[str, list[RegionPeriod]]
    """By region."""
    flows: list[FlowPeriod]
    """The coordinator's timeline."""
