"""`tieline check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.errors import InfeasibleError
from tieline_cli.commands.bundles import AskedSecurity
from tieline_cli.commands.region import AsJson

if TYPE_CHECKING:
    from tieline_agent.readers.dialect import Dialect

Subject = Annotated[
    Path, typer.Argument(metavar="CASE", help="A case, an operator's folder, or a network's file.")
]
FilesOnly = Annotated[
    bool, typer.Option("--files-only", help="Do not ask whether each region has a dispatch.")
]


def check(
    security: AskedSecurity,
    case: Subject,
    files_only: FilesOnly = False,
    as_json: AsJson = False,
    dialect: "Dialect | None" = None,
) -> None:
    """Report all that is wrong with the files, or else what was understood.

    The status is 2 if the files have faults, and 1 if a region has no feasible dispatch.
    """
    from tieline_cli.output.survey import show
    from tieline_study.case.survey import survey

    found = survey(case, dialect, not files_only, security())
    if as_json:
        typer.echo(found.model_dump_json(indent=2))
    else:
        show(found)
    if stuck := [f"region {one.name}: {one.conflict}" for one in found.regions if one.conflict]:
        raise InfeasibleError("\n".join(stuck))
