"""`tieline demo --serve`: schedule tomorrow on the demo's system, and leave the services up."""

import tempfile
from contextlib import suppress
from pathlib import Path

from tieline.messages.runs import RunRequest
from tieline_cli.local.up.standing import stand_up
from tieline_cli.output.result import show
from tieline_cli.output.terminal import progress, say
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.case.writer import write_case
from tieline_study.result.folder import prepare
from tieline_study.result.tables import REPORT
from tieline_study.samples.demo import COMMENT, for_tomorrow
from tieline_study.scheduling.comparing import compared
from tieline_study.scheduling.coordinated import schedule_loaded
from tieline_study.scheduling.services import agent_settings


def serve_demo(
    demo: CaseData,
    out: Path | None,
    request: RunRequest,
    effort: float | None,
    workers: int | None,
    compare: bool,
) -> None:
    """Until Ctrl-C. The services' data are then deleted; only what is in `out` stays."""
    case = for_tomorrow(demo)
    parts = split(case)
    request.require_regions(parts.regions, "--method-of")
    settings = agent_settings(len(parts.regions), effort, workers, report_open_ties=True)
    with tempfile.TemporaryDirectory(prefix="tieline-") as name:
        folder, token = out or Path(name) / "result", Path(name) / "admin.token"
        prepare(folder)
        progress("Starting an agent for each region, and the coordinator")
        with stand_up(parts, Path(name) / "state", settings) as standing:
            result = schedule_loaded(standing.running, case, parts, request, progress, {})
            result = compared(result, progress) if compare else result
            result.write(folder)
            show(result.summary)
            write_case(case, folder / "case", COMMENT)
            token.touch(mode=0o600)
            token.write_text(standing.running.tokens.admin + "\n")
            with suppress(KeyboardInterrupt, SystemExit):
                say(f"The report is {folder / REPORT}")
                say(f"The dashboard is at {standing.running.coordinator.url}/")
                say(f"Sign in with the token that this prints: cat {token}")
                say(f"The agents' addresses and tokens are in {standing.endpoints}")
                progress("Ready. Stop with Ctrl-C")
                standing.keep_up()
    progress("Stopped")
