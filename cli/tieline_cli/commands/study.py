"""`tieline study`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.errors import InputError
from tieline.text import counted
from tieline_cli.commands import arguments, run
from tieline_cli.commands.bundles import AskedRun, AskedSecurity
from tieline_cli.commands.startup import importing
from tieline_cli.output.terminal import progress, say

if TYPE_CHECKING:
    from tieline_agent.readers.dialect import Dialect

SEED = 0
SPREAD = 0.2
MOST_SPREAD = 10

_DAY = ["%Y-%m-%d"]

Cases = Annotated[list[Path] | None, typer.Argument(metavar="[CASE]...", help="Case folders.")]
ByDay = Annotated[bool, typer.Option("--by-day", help="Cut each case at midnight UTC.")]
Draws = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=100_000, help="Draw N renewable scenarios of each case."),
]
Seed = Annotated[int | None, typer.Option(metavar="N", min=0, help="Of the draws; 0 by default.")]
Spread = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="The draws' relative standard deviation; 0.2 by default."),
]
RtsGmlc = Annotated[bool, typer.Option("--rts-gmlc", help="Study days of RTS-GMLC, from 2020.")]
First = Annotated[
    datetime | None,
    typer.Option("--from", formats=_DAY, metavar="YYYY-MM-DD", help="The first of those days."),
]
Last = Annotated[
    datetime | None,
    typer.Option("--to", formats=_DAY, metavar="YYYY-MM-DD", help="The last of those days."),
]
Days = Annotated[int | None, typer.Option(metavar="N", min=1, help="Only N, evenly spread.")]
NoCentral = Annotated[bool, typer.Option("--no-central", help="Skip the central optimum.")]
NoPlots = Annotated[bool, typer.Option("--no-plots", help="Skip the plots.")]
Chain = Annotated[
    bool, typer.Option("--chain", help="Start each scenario where the one before it ended.")
]
Keep = Annotated[bool, typer.Option("--keep", help="Keep every scenario's case and result.")]


def study(
    asked: AskedRun,
    security: AskedSecurity,
    out: arguments.OutFolder,
    cases: Cases = None,
    by_day: ByDay = False,
    scenarios: Draws = None,
    seed: Seed = None,
    spread: Spread = None,
    rts_gmlc: RtsGmlc = False,
    first: First = None,
    last: Last = None,
    days: Days = None,
    no_central: NoCentral = False,
    no_plots: NoPlots = False,
    keep: Keep = False,
    chain: Chain = False,
    effort: arguments.Effort = None,
    workers: run.Workers = None,
    dialect: "Dialect | None" = None,
) -> None:
    """Compare ties open, coordinated and central over many scenarios.

    The services start once, and every schedule is audited. A scenario that fails is recorded and
    the study goes on; the command then ends with status 1.
    """
    folders = cases or []
    if not folders and not rts_gmlc:
        raise InputError.at("CASE", "give one or more case folders, or --rts-gmlc")
    if rts_gmlc:
        for what, given in (("a case folder", cases), ("--by-day", by_day), ("draws", scenarios)):
            if given:
                raise InputError.at("--rts-gmlc", f"it does not go with {what}")
    else:
        _refuse_without("--rts-gmlc", {"--from": first, "--to": last, "--days": days})
    if scenarios is None:
        _refuse_without("--scenarios", {"--seed": seed, "--spread": spread})
    seed, spread = SEED if seed is None else seed, SPREAD if spread is None else spread
    if not 0 <= spread <= MOST_SPREAD:
        raise InputError.at("--spread", f"it must lie between 0 and {MOST_SPREAD}, not {spread}")

    with importing():
        from tieline_cli.local.launcher import launch
        from tieline_cli.output.study import show
        from tieline_study.scenarios.folder import refuse_inside
        from tieline_study.scenarios.runner import Study, run_study
        from tieline_study.scenarios.sources import from_folders, rts_days, secured
        from tieline_study.scheduling.failures import NoScheduleError

    request = asked()
    refuse_inside(out, folders)
    if rts_gmlc:
        chosen = rts_days(first.date() if first else None, last.date() if last else None, days)
    else:
        chosen = from_folders(folders, by_day, scenarios, seed, spread, dialect)
    options = security()
    if options.listed is not None or options.emergency_percent is not None:
        chosen = [secured(one, options) for one in chosen]
        chosen[0].build()  # A bad option is reported before anything starts.
    drawn = {"seed": seed, "spread": spread} if scenarios else {}
    plan = Study(
        chosen, out, request, effort, workers, not no_central, not no_plots, keep, drawn, chain
    )
    rows = run_study(plan, launch, progress)
    show(rows)
    say(f"The study is in {out}")
    if bad := sum(row.outcome != "secure" for row in rows):
        raise NoScheduleError(f"in {bad} of {counted(len(rows), 'scenario')}")


def _refuse_without(needed: str, options: dict[str, object]) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError.at(name, f"it counts only with {needed}")
