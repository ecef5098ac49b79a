"""What the commands for running services have in common."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline_cli.output.terminal import progress

if TYPE_CHECKING:
    from tieline.clients.coordinator import CoordinatorClient
    from tieline.clients.operator import OperatorClient

Settings = Annotated[
    Path | None,
    typer.Option(
        "--settings",
        metavar="FILE",
        help="The settings file, or its folder; by default, this folder.",
    ),
]
Folder = Annotated[Path, typer.Option("--dir", metavar="DIR", help="Where to put the files.")]
ListenOn = Annotated[str, typer.Option("--host", help="The address to listen on.")]
ListenAt = Annotated[int, typer.Option("--port", min=1, max=65535, help="The port to listen on.")]
PublicUrl = Annotated[
    str | None,
    typer.Option(
        "--url", metavar="URL", help="Where others reach it, if not at the host and port."
    ),
]
Authority = Annotated[
    Path | None,
    typer.Option(
        "--ca", metavar="FILE", help="The authority of that certificate, if it is your own."
    ),
]

Zone = Annotated[str, typer.Option("--timezone", metavar="ZONE", help="Of the times given here.")]
From = Annotated[str | None, typer.Option("--start", metavar="TIME", help="By default, now.")]
Until = Annotated[
    str | None, typer.Option("--end", metavar="TIME", help="By default, two days after the start.")
]
CsvFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="Write it here, and do not print it.")
]
JsonNotCsv = Annotated[bool, typer.Option("--json", help="As JSON, and not as CSV.")]

DAYS_AHEAD = 7


def instant(option: str, text: str, timezone: str) -> datetime:
    """A time on the command line is read as one in a table is."""
    from tieline_agent.readers.dialect import Dialect
    from tieline_agent.readers.tables.times import instants_of, read_clocks

    cells, dialect = [(option, text)], Dialect(timezone=timezone)
    return instants_of(read_clocks(cells, dialect), cells, dialect.zone)[0]


def give_timeline(
    service: "OperatorClient | CoordinatorClient",
    between: tuple[str | None, str | None],
    timezone: str,
    out: Path | None,
    as_json: bool,
) -> None:
    start, end = (
        None if text is None else instant(option, text, timezone)
        for option, text in zip(("--start", "--end"), between, strict=True)
    )
    found = service.timeline(start, end)
    for gap in found.gaps:
        progress(f"No schedule is in force from {gap}")
    content = found.model_dump_json().encode() if as_json else service.timeline_csv(start, end)
    if out is None:
        return typer.echo(content.decode("utf-8-sig"), nl=as_json)
    out.write_bytes(content)
    progress(f"The timeline is in {out}")


def print_json(answer: object) -> None:
    """Messages anywhere in it are written as the services write them."""
    from pydantic_core import to_jsonable_python

    typer.echo(json.dumps(to_jsonable_python(answer), indent=2))
