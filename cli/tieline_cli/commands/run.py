"""`tieline run` and `tieline demo`."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.errors import InputError
from tieline_cli.commands.arguments import (
    CaseFolder,
    CurtailmentPrice,
    Effort,
    Kind,
    Levels,
    LevelsKind,
    Method,
    MethodKind,
    MethodOf,
    ObjectiveKind,
    OptionalOutFolder,
    OutFolder,
    read_methods,
    read_objective,
    require_posix,
)
from tieline_cli.settings import read_settings
from tieline_cli.startup import importing
from tieline_cli.terminal import say

if TYPE_CHECKING:
    from tieline.messages.runs import RunRequest
    from tieline_agent.readers.dialect import Dialect

Rounds = Annotated[int, typer.Option(metavar="N", help="Allow up to N further exchanges.")]
Gap = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="Stop this close to the lower bound; 1e-4 by default."),
]
RefineFor = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Start no further round after this long.")
]
RepairRounds = Annotated[
    int | None,
    typer.Option(metavar="N", help="Rounds allowed while no schedule is secure; 8 by default."),
]
NoRepair = Annotated[bool, typer.Option("--no-repair", help="The same as --repair-rounds 0.")]
Serve = Annotated[
    bool,
    typer.Option("--serve", help="Schedule tomorrow, and leave the dashboard up until Ctrl-C."),
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Processes for each agent; by default, its share of the cores."),
]


def run(
    case: CaseFolder,
    out: OutFolder,
    objective: ObjectiveKind = Kind.CURTAILMENT,
    curtailment_price: CurtailmentPrice = None,
    rounds: Rounds = 0,
    gap: Gap = None,
    refine_for: RefineFor = None,
    repair_rounds: RepairRounds = None,
    no_repair: NoRepair = False,
    effort: Effort = None,
    workers: Workers = None,
    method: MethodKind = Method.PER_TIE,
    method_of: MethodOf = None,
    levels: LevelsKind = Levels.PLANS,
    dialect: "Dialect | None" = None,
) -> None:
    """Schedule a case through real services, and audit the result.

    Each area becomes a region with its own agent process, which holds only that region's data.
    The command fails, and leaves no schedule, unless the result is secure.
    """
    with importing():
        from tieline_cli.study.case import read_case

    request = read_request(
        objective,
        curtailment_price,
        rounds,
        gap,
        refine_for,
        repair_rounds,
        no_repair,
        method=method.value,
        methods=read_methods(method_of),
        levels=levels.value,
    )
    whole = read_case(case, dialect)

    with importing():
        from tieline_cli.end_to_end import run_case

    run_case(whole, out, request, effort, workers)
    say(f"The result is in {out}; open {out / 'report.html'} in a browser")


def demo(
    out: OptionalOutFolder = None,
    objective: ObjectiveKind = Kind.CURTAILMENT,
    curtailment_price: CurtailmentPrice = None,
    rounds: Rounds = 0,
    gap: Gap = None,
    refine_for: RefineFor = None,
    repair_rounds: RepairRounds = None,
    no_repair: NoRepair = False,
    effort: Effort = None,
    workers: Workers = None,
    method: MethodKind = Method.PER_TIE,
    method_of: MethodOf = None,
    levels: LevelsKind = Levels.PLANS,
    serve: Serve = False,
) -> None:
    """Schedule a day on a built-in system of three regions."""
    with importing(schemas=serve):
        from tieline_cli.end_to_end import run_case
        from tieline_cli.study.case_writer import write_case
        from tieline_cli.study.demo import COMMENT, demo_case

    request = read_request(
        objective,
        curtailment_price,
        rounds,
        gap,
        refine_for,
        repair_rounds,
        no_repair,
        method=method.value,
        methods=read_methods(method_of),
        levels=levels.value,
    )
    if serve:
        require_posix("--serve")
        from tieline_cli.showcase import serve_demo

        serve_demo(out, request, effort, workers)
        return
    case = demo_case()
    if out is None:
        with tempfile.TemporaryDirectory(prefix="tieline-") as folder:
            run_case(case, Path(folder), request, effort, workers)
        say("Add --out DIR to keep the result and its report, or --serve to see the dashboard.")
    else:
        run_case(case, out, request, effort, workers)
        write_case(case, out / "case", COMMENT)
        say(f"The result is in {out}, and the case in {out / 'case'}")
        say(f"Open {out / 'report.html'} in a browser")


def read_request(
    kind: Kind,
    curtailment_price: float | None,
    rounds: int,
    gap: float | None,
    refine_for_s: float | None,
    repair_rounds: int | None,
    no_repair: bool,
    **fields: object,
) -> "RunRequest":
    from tieline.messages.runs import RunRequest

    if no_repair and repair_rounds:
        raise InputError.at("--no-repair", "it contradicts --repair-rounds")
    return read_settings(
        RunRequest,
        objective=read_objective(kind, curtailment_price),
        rounds=rounds,
        gap=gap,
        refine_for_s=refine_for_s,
        repair_rounds=0 if no_repair else repair_rounds,
        **fields,
    )
