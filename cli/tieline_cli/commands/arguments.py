"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CaseFolder = Annotated[
    Path,
    typer.Argument(metavar="CASE", help="A folder with network.m, load.csv and renewables.csv."),
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
OptionalOutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Keep the result in this folder.")
]
