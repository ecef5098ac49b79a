"""Schedule a case on running services, as its operators and the desk would: over HTTP alone."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from tieline.messages.dispatch import Dispatch
from tieline.messages.register import Register
from tieline.messages.runs import Run, RunRequest
from tieline_study.scheduling.failures import explain, private_warnings, told
from tieline_cli.local.launcher import Interconnection
from tieline_study.case.split import Split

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


def load(running: Interconnection, parts: Split) -> None:
    """Give each agent its own inputs, and the coordinator its register."""

    def load_region(name: str) -> None:
        operator, inputs = running.operators[name], parts.regions[name]
        operator.put_network(inputs.network)
        operator.put_border(inputs.border)
        operator.put_forecast(inputs.forecast)

    regions = [running.entry(name) for name in parts.regions]
    with ThreadPoolExecutor() as threads:
        loading = threads.map(load_region, parts.regions)
        running.coordinator.put_register(Register(regions=regions, ties=parts.ties))
        list(loading)


def schedule(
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
