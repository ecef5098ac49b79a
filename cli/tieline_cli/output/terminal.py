"""What commands print. Results go to standard output, progress to standard error."""

import time
from collections.abc import Sequence

import typer

from tieline.text import as_warning, printable

_STARTED = time.monotonic()


def say(text: str) -> None:
    typer.echo(printable(text))


def progress(text: str) -> None:
    """One line, headed by the seconds since the command began."""
    typer.echo(f"{time.monotonic() - _STARTED:6.1f} s  {printable(text)}", err=True)


def warn(warning: str) -> None:
    progress(as_warning(warning))


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Names in the first column, figures in the others, and totals in the last row."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    grid = Table(title=title, box=box.SIMPLE, show_footer=True)
    for column, (head, total) in enumerate(zip(header, rows[-1], strict=True)):
        grid.add_column(head, total, justify="right" if column else "left", overflow="fold")
    for row in rows[:-1]:
        grid.add_row(*map(printable, row))
    Console(markup=False, emoji=False, highlight=False).print("", grid)
