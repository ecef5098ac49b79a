"""`tieline split`."""

from typing import TYPE_CHECKING, Annotated

import typer

from tieline.text import counted
from tieline_cli.commands.arguments import CaseFolder, OutFolder
from tieline_cli.commands.bundles import AskedSecurity
from tieline_cli.output.terminal import say

if TYPE_CHECKING:
    from tieline_agent.readers.dialect import Dialect


def split(
    security: AskedSecurity,
    case: CaseFolder,
    out: OutFolder,
    tie_data: Annotated[
        bool,
        typer.Option("--tie-data", help="Put the ties' reactances and ratings in each ties.csv."),
    ] = False,
    dialect: "Dialect | None" = None,
) -> None:
    """Write each operator's files, and the coordinator's register."""
    from tieline_study.case import split as splitting
    from tieline_study.case.data import read_case_data

    parts = splitting.split(security().applied(read_case_data(case, dialect)))
    splitting.write_split(parts, out, tie_data)
    for name, own in parts.regions.items():
        units, ties = counted(len(own.network.units), "unit"), counted(len(own.border.ties), "tie")
        say(f"Region {name}, with {units} and {ties}: {out / splitting.folder_name(name)}")
    say(f"The coordinator's register: {out / 'register.json'}")
