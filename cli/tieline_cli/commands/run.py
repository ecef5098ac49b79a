"""`tieline run` and `tieline demo`."""

from typing import TYPE_CHECKING, Annotated

import typer

from tieline_cli.commands.arguments import (
    CaseFolder,
    Effort,
    OptionalOutFolder,
    OutFolder,
    require_posix,
)
from tieline_cli.commands.bundles import AskedRun, AskedSecurity
from tieline_cli.commands.startup import importing
from tieline_cli.output.terminal import say

if TYPE_CHECKING:
    from tieline_agent.readers.dialect import Dialect

Serve = Annotated[
    bool,
    typer.Option("--serve", help="Schedule tomorrow, and leave the dashboard up until Ctrl-C."),
]
Compare = Annotated[
    bool,
    typer.Option("--compare", help="Also solve centrally, and report loss and benefit captured."),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Processes for each agent; by default, its share of the cores."),
]


def run(
    asked: AskedRun,
    security: AskedSecurity,
    case: CaseFolder,
    out: OutFolder,
    effort: Effort = None,
    workers: Workers = None,
    compare: Compare = False,
    dialect: "Dialect | None" = None,
) -> None:
    """Schedule a case through real services, and audit the result.

    Each region gets its own agent process, which holds only that region's data.
    The command fails, and leaves no schedule, unless the result is secure.
    """
    with importing():
        from tieline_study.case.data import read_case_data

    request = asked()
    whole = security().applied(read_case_data(case, dialect))

    with importing():
        from tieline_cli.local.end_to_end import run_case

    run_case(whole, out, request, effort, workers, compare)
    say(f"The result is in {out}; open {out / 'report.html'} in a browser")


def demo(
    asked: AskedRun,
    security: AskedSecurity,
    out: OptionalOutFolder = None,
    effort: Effort = None,
    workers: Workers = None,
    serve: Serve = False,
    battery: Annotated[bool, typer.Option("--battery", help="Give the city a battery.")] = False,
    compare: Compare = False,
) -> None:
    """Schedule a day on a built-in system of three regions."""
    with importing(schemas=serve):
        from tieline_cli.local.end_to_end import run_case
        from tieline_study.case.writer import write_case
        from tieline_study.samples.demo import COMMENT, demo_case

    request, case = asked(), security().applied(demo_case(battery))
    if serve:
        require_posix("--serve")
        from tieline_cli.local.showcase import serve_demo

        serve_demo(case, out, request, effort, workers, compare)
        return
    run_case(case, out, request, effort, workers, compare)
    if out is None:
        say("Add --out DIR to keep the result and its report, or --serve to see the dashboard.")
    else:
        write_case(case, out / "case", COMMENT)
        say(f"The result is in {out}, and the case in {out / 'case'}")
        say(f"Open {out / 'report.html'} in a browser")
