"""Schedule a case on running services, as its operators and the desk would: by their APIs alone."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

from tieline.messages.dispatch import Dispatch
from tieline.messages.register import Register
from tieline.messages.runs import Run, RunRequest
from tieline.text import as_warning, counted
from tieline_study.case.data import CaseData
from tieline_study.case.split import Split
from tieline_study.report.content import content
from tieline_study.result.folder import AuditedResult
from tieline_study.result.summary import summarise
from tieline_study.result.tables import Tables
from tieline_study.scheduling.failures import explain, private_warnings, told
from tieline_study.scheduling.progress import Narrator, Tell
from tieline_study.scheduling.services import Interconnection

POLL_S = (0.02, 0.25)
POLL_SHARE = 0.02
"""Between those limits, the wait for a run's end is this share of the time that it has taken."""


@dataclass(frozen=True)
class Scheduled:
    """A completed run, with what each operator alone can read of it."""

    run: Run
    flow_mw: dict[str, list[float]]
    dispatches: dict[str, Dispatch]
    private_warnings: list[str] = field(default_factory=list)

    def audited(
        self, case: CaseData, timings_s: dict[str, float], report: dict[str, Any] | None = None
    ) -> AuditedResult:
        summary = summarise(self.run, self.dispatches, timings_s, self.private_warnings)
        tables = Tables.of(case.network, self.dispatches, self.flow_mw)
        return AuditedResult(case, tables, summary, report)


def _announce(case: CaseData, parts: Split, tell: Tell) -> None:
    sizes = counted(len(parts.regions), "region"), counted(len(parts.ties), "tie")
    tell(f"{', '.join(sizes)}, {case.forecast.horizon}")
    for note in case.notes:
        tell(as_warning(note))


def schedule_through(
    services: AbstractContextManager[Interconnection],
    case: CaseData,
    parts: Split,
    request: RunRequest,
    tell: Tell,
) -> AuditedResult:
    """Start the services, give each its part of the case, make a run, and stop them again."""
    _announce(case, parts, tell)
    timings_s: dict[str, float] = {}
    with ExitStack() as stack:
        tell("Starting an agent for each region, and the coordinator")
        with timed(timings_s, "starting"):
            running = stack.enter_context(services)
        tell("Giving each agent its own data")
        with timed(timings_s, "loading"):
            load(running, parts)
        return schedule_loaded(running, case, parts, request, tell, timings_s)


def schedule_loaded(
    running: Interconnection,
    case: CaseData,
    parts: Split,
    request: RunRequest,
    tell: Tell,
    timings_s: dict[str, float],
) -> AuditedResult:
    """Schedule the case on services that hold it. Raises a TielineError unless that is secure."""
    request = request.model_copy(update={"horizon": case.forecast.horizon})
    done = make_run(running, request, Narrator(tell))
    for warning in done.private_warnings:
        tell(as_warning(warning))
    tell("Auditing with a power flow of the whole system")
    report = content(running.coordinator, parts, done.run, done.dispatches, done.private_warnings)
    return done.audited(case, timings_s, report)


@contextmanager
def timed(timings_s: dict[str, float], stage: str) -> Iterator[None]:
    began = time.monotonic()
    yield
    timings_s[stage] = time.monotonic() - began


def load(running: Interconnection, parts: Split) -> None:
    """Give each agent its own inputs, and the coordinator its register."""

    def load_region(name: str) -> None:
        operator, inputs = running.operators[name], parts.regions[name]
        operator.put_network(inputs.network)
        operator.put_border(inputs.border)
        operator.put_forecast(inputs.forecast)
        operator.put_outages(inputs.outages)
        operator.put_contingencies(inputs.contingencies)

    regions = [running.entry(name) for name in parts.regions]
    with ThreadPoolExecutor() as threads:
        loading = threads.map(load_region, parts.regions)
        running.coordinator.put_register(Register(regions=regions, ties=parts.ties))
        list(loading)


def make_run(
    running: Interconnection, request: RunRequest, seen: Callable[[Run], None]
) -> Scheduled:
    """Run a loaded horizon, showing `seen` each state. Raises a TielineError if it fails."""
    for run in _states(running, request):
        seen(run)
    if run.state != "completed" or run.schedule is None:
        raise explain(run, running.operators)
    schedule_id = run.schedule.id
    with ThreadPoolExecutor() as threads:
        read = threads.map(lambda name: running.operators[name].dispatch(schedule_id), run.regions)
        dispatches = dict(zip(run.regions, read, strict=True))
    warnings = private_warnings(run, running.operators)
    warnings += [told(name, text) for name, one in dispatches.items() for text in one.warnings]
    return Scheduled(run, run.schedule.flow_mw, dispatches, warnings)


def _states(running: Interconnection, request: RunRequest) -> Iterator[Run]:
    began, (shortest, longest) = time.monotonic(), POLL_S
    yield (run := running.coordinator.start_run(request))
    while not run.finished:
        running.watch(min(max(shortest, POLL_SHARE * (time.monotonic() - began)), longest))
        yield (run := running.coordinator.run(run.id))
