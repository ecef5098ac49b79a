"""From a whole-system case to an audited result folder, through real services."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tieline.messages.runs import RunRequest
from tieline_cli.local.launcher import Interconnection, agent_settings, launch
from tieline_study.scheduling.progress import Narrator, show, warn
from tieline_study.report.content import content
from tieline_study.report.page import page
from tieline_study.result.folder import prepare, write_audited
from tieline_study.scheduling.coordinated import load, schedule
from tieline_study.case.data import Case
from tieline_study.case.files import write_text
from tieline_study.result.tables import REPORT
from tieline_study.case.split import Split, split
from tieline_study.result.summary import Summary, summarise
from tieline_cli.output.terminal import counted, progress


def run_case(
    case: Case, folder: Path, request: RunRequest, effort: float | None, workers: int | None
) -> None:
    """Show the progress and the result. Raises a TielineError unless the schedule is secure."""
    parts, horizon = split(case), case.forecast.horizon
    request.require_regions(parts.regions, "--method-of")
    settings = agent_settings(len(parts.regions), effort, workers)
    prepare(folder)
    progress(
        f"{counted(len(parts.regions), 'region')}, {counted(len(parts.ties), 'tie')}, {horizon}"
    )
    for note in case.notes:
        warn(note)
    timings: dict[str, float] = {}
    with ExitStack() as stack:
        with _stage(timings, "starting", "Starting an agent for each region, and the coordinator"):
            running = stack.enter_context(launch(parts.regions, settings))
        with _stage(timings, "loading", "Giving each agent its own data"):
            load(running, parts)
        summary = run_loaded(running, case, parts, folder, request, timings)
    show(summary)


def run_loaded(
    running: Interconnection,
    case: Case,
    parts: Split,
    folder: Path,
    request: RunRequest,
    timings: dict[str, float],
) -> Summary:
    """Schedule the case on services that hold it, and write its audited result and its report."""
    request = request.model_copy(update={"horizon": case.forecast.horizon})
    result = schedule(running, request, Narrator())
    for warning in result.private_warnings:
        warn(warning)
    summary = summarise(result.run, result.dispatches, timings, result.private_warnings)
    progress("Auditing with a power flow of the whole system")
    write_audited(folder, case, result.dispatches, result.flow_mw, summary)
    write_text(folder / REPORT, page(content(running.coordinator, parts, result)))
    return summary


@contextmanager
def _stage(timings: dict[str, float], name: str, text: str) -> Iterator[None]:
    progress(text)
    began = time.monotonic()
    yield
    timings[name] = time.monotonic() - began
