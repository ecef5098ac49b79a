"""`tieline example`."""

from datetime import datetime
from typing import Annotated

import typer

from tieline_cli.commands.arguments import OutFolder
from tieline_cli.output.terminal import say

app = typer.Typer(no_args_is_help=True, help="Write a case folder from an example.")


@app.command("rts-gmlc")
def rts_gmlc(
    day: Annotated[
        datetime, typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="A day of 2020.")
    ],
    out: OutFolder,
    minutes: Annotated[int, typer.Option(help="A period's length: 5, 10, 15, 20, 30 or 60.")] = 60,
    hvdc: Annotated[
        bool, typer.Option("--hvdc", help="Add the HVDC tie between regions 1 and 3.")
    ] = False,
) -> None:
    """One day of RTS-GMLC: 73 buses in three regions. Needs the `examples` extra."""
    from tieline_study.samples.rts_gmlc import write_rts_gmlc

    write_rts_gmlc(day.date(), out, minutes, hvdc)
    say(f"The case for {day:%Y-%m-%d} is in {out}")


@app.command()
def demo(
    out: OutFolder,
    tomorrow: Annotated[
        bool, typer.Option("--tomorrow", help="Date it tomorrow, in this machine's time zone.")
    ] = False,
    two_regions: Annotated[
        bool, typer.Option("--two-regions", help="Make regions 2 and 3 one region.")
    ] = False,
) -> None:
    """The demo's day: three small regions. It needs no extra."""
    from tieline_study.case.writer import write_case
    from tieline_study.samples.demo import demo_case, for_tomorrow, in_two_regions

    case = in_two_regions(demo_case()) if two_regions else demo_case()
    write_case(for_tomorrow(case) if tomorrow else case, out)
    say(f"The case is in {out}")
