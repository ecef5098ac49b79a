"""`tieline region`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.errors import InputError
from tieline.text import printable
from tieline_cli.commands.arguments import Effort, Levels, LevelsKind
from tieline_cli.output.terminal import say

if TYPE_CHECKING:
    from tieline.messages.security import Assessment
    from tieline_agent.capability import SecurityRegion
    from tieline_agent.readers.dialect import Dialect

RegionFolder = Annotated[
    Path, typer.Argument(metavar="FOLDER", help="A whole case, or one operator's folder.")
]
RegionName = Annotated[
    str | None, typer.Option("--region", metavar="NAME", help="Which region of a whole case.")
]
RegisterFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="By default register.json, in or beside the folder."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the whole answer as JSON.")]


def region(
    folder: RegionFolder,
    name: RegionName = None,
    register: RegisterFile = None,
    period: Annotated[
        list[int] | None,
        typer.Option(metavar="N", help="Only this period, counted from 0; may be repeated."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the region as PNG, SVG or PDF.")
    ] = None,
    exchange: Annotated[
        list[str] | None,
        typer.Option(
            metavar="INTERFACE=MW", help="Find the least curtailment at this import; repeatable."
        ),
    ] = None,
    check: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Check a schedule of imports by tie.")
    ] = None,
    check_flows: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Check a run's tie_flows.csv.")
    ] = None,
    angles: Annotated[
        Path | None, typer.Option(metavar="CSV", help="The schedule's border angles in radians.")
    ] = None,
    levels: LevelsKind = Levels.WIDEST,
    effort: Effort = None,
    as_json: AsJson = False,
    dialect: "Dialect | None" = None,
) -> None:
    """Show what one region can exchange.

    With --period, also list vertices and half-spaces. With --exchange or a schedule to check,
    answer that instead; the status is 1 if it cannot be dispatched.
    """
    from tieline_cli.commands import region_inputs as inputs

    if sum(map(bool, (plot, exchange, check, check_flows))) > 1:
        raise InputError.at("options", "give one of --plot, --exchange, --check and --check-flows")
    if angles and not (check or check_flows):
        raise InputError.at("--angles", "it counts only with --check or --check-flows")
    own = inputs.open_region(folder, name, register, dialect)
    horizon = own.forecast.horizon
    periods = inputs.read_periods(period or [], horizon)
    angle_rad = inputs.read_columns(angles, horizon, dialect) if angles else None
    if exchange:
        answer = own.least_curtailment(inputs.read_exchange(exchange, periods, horizon))
    elif check:
        answer = own.check(inputs.read_columns(check, horizon, dialect), angle_rad)
    elif check_flows:
        answer = own.check(inputs.read_flows(check_flows, own), angle_rad)
    else:
        _describe(own, periods, plot, levels, read_effort(effort), as_json)
        return
    _report(answer, periods, as_json)


def read_effort(effort: float | None) -> float:
    if effort is not None and not 0 < effort <= 100:
        raise InputError.at("--effort", "it must be above 0, and at most 100")
    return effort or 1.0


def _describe(
    own: "SecurityRegion",
    periods: Sequence[int],
    path: Path | None,
    levels: Levels,
    effort: float,
    as_json: bool,
) -> None:
    from tieline_cli.output.region import plot, tables

    if not own.ties:
        raise InputError.at("region", "it has no ties, so it can exchange nothing")
    if path:
        plot.require_plottable(path)
    limits, shape = own.limits(), own.shape(levels.value, effort)
    if as_json:
        answers = {"limits": limits.model_dump(mode="json"), "shape": shape.model_dump(mode="json")}
        typer.echo(json.dumps({"region": own.name, **answers}))
    else:
        say(f"Region {own.name}: {shape.horizon}")
        tables.show_limits(limits, periods or range(shape.horizon.periods))
        tables.show_shape(shape, periods or range(shape.horizon.periods))
        tables.show_polytopes(shape, periods)
    for warning in tables.warnings(shape):
        typer.echo(f"Warning: {printable(warning)}", err=True)
    if path:
        plot.plot(shape, own.name, periods, path)
        typer.echo(f"The plot is in {printable(str(path))}", err=True)


def _report(answer: "Assessment", periods: Sequence[int], as_json: bool) -> None:
    from tieline_cli.output.region.tables import show_assessment

    if as_json:
        typer.echo(answer.model_dump_json())
    else:
        show_assessment(answer, periods or range(answer.horizon.periods))
    for warning in answer.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    if not answer.dispatchable:
        raise typer.Exit(1)
