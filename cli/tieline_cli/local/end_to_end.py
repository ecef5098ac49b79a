"""From a whole-system case to a result folder, with each service in a process of its own."""

from pathlib import Path

from tieline.messages.runs import RunRequest
from tieline_cli.local.launcher import launch
from tieline_cli.output.result import show
from tieline_cli.output.terminal import progress
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.result.folder import prepare
from tieline_study.scheduling.comparing import compared
from tieline_study.scheduling.coordinated import schedule_through
from tieline_study.scheduling.services import agent_settings, by_size


def run_case(
    case: CaseData,
    out: Path | None,
    request: RunRequest,
    effort: float | None,
    workers: int | None,
    compare: bool = False,
) -> None:
    """Show the progress and the result. Raises a TielineError unless the schedule is secure."""
    parts = split(case)
    request.require_regions(parts.regions, "--method-of")
    settings = by_size(agent_settings(len(parts.regions), effort, workers), parts, workers)
    if out is not None:
        prepare(out)
    result = schedule_through(launch(settings), case, parts, request, progress)
    if compare:
        result = compared(result, progress)
    if out is not None:
        result.write(out)
    show(result.summary)
