"""What commands print. Results go to standard output, progress to standard error."""

import time
from collections.abc import Sequence

import typer

_STARTED = time.monotonic()


def printable(text: str) -> str:
    """The text with control characters spelt out, so that no name can steer the terminal."""
    return "".join(one if one.isprintable() or one == "\n" else ascii(one)[1:-1] for one in text)


def say(text: str) -> None:
    typer.echo(printable(text))


def progress(text: str) -> None:
    """One line, headed by the seconds since the command began."""
    typer.echo(f"{time.monotonic() - _STARTED:6.1f} s  {printable(text)}", err=True)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(value: float | None) -> str:
    """An energy, or the word for one that does not exist because no dispatch does."""
    return "infeasible" if value is None else f"{round(value, 2) + 0.0:,.2f}"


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
