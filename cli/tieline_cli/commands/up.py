"""`tieline up`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.text import counted
from tieline_cli.commands.arguments import CaseFolder, Effort, require_posix
from tieline_cli.commands.bundles import AskedSecurity
from tieline_cli.commands.run import Workers
from tieline_cli.commands.startup import importing
from tieline_cli.output.terminal import progress, say

if TYPE_CHECKING:
    from tieline_agent.readers.dialect import Dialect

StateDir = Annotated[
    Path,
    typer.Option("--state", metavar="DIR", help="The folder for databases, logs and tokens."),
]


def up(
    security: AskedSecurity,
    case: CaseFolder,
    state: StateDir,
    effort: Effort = None,
    workers: Workers = None,
    report_open_ties: Annotated[
        bool, typer.Option("--report-open-ties", help="Let the dashboard show what a run saves.")
    ] = False,
    dialect: "Dialect | None" = None,
) -> None:
    """Start a loaded interconnection, and keep it running until it is stopped.

    When all is ready, DIR/endpoints.json gives the addresses and tokens. Started again on the
    same DIR, it has all its runs.
    """
    require_posix("tieline up")
    with importing(schemas=True):
        from tieline_cli.local.up.standing import stand_up
        from tieline_study.case.data import read_case_data
        from tieline_study.case.split import split
        from tieline_study.scheduling.services import agent_settings

    parts = split(security().applied(read_case_data(case, dialect)))
    settings = agent_settings(len(parts.regions), effort, workers, report_open_ties, operated=True)
    progress(f"Starting {counted(len(parts.regions), 'agent')} and the coordinator")
    # Once it is ready, Ctrl-C and SIGTERM are how it is meant to end.
    with stand_up(parts, state, settings) as standing, suppress(KeyboardInterrupt, SystemExit):
        say(f"Coordinator and dashboard: {standing.running.coordinator.url}")
        for name, operator in standing.running.operators.items():
            say(f"Region {name}: {operator.url}")
        say(f"The addresses and tokens are in {standing.endpoints}")
        progress("Ready. Stop with Ctrl-C")
        standing.keep_up()
    progress("Stopped")
