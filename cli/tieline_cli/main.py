"""The `tieline` command. Each command imports what it needs when it runs, so the rest is quick."""

import gc
import os
import sys
from typing import Annotated, NoReturn

import typer

from tieline.errors import InputError, TielineError
from tieline.text import printable
from tieline_cli.commands import (
    agent,
    central,
    check,
    coordinator,
    example,
    region,
    run,
    split,
    study,
    token,
    up,
    verify,
)
from tieline_cli.commands.bundles import with_dialect, with_request, with_security

FAILED = 1
BAD_INPUT = 2

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""At Python's own 700, the collector slows the imports and finds almost no garbage."""

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(with_security(with_request(run.demo)))
app.command()(with_dialect(with_security(with_request(run.run))))
app.command()(with_dialect(with_security(check.check)))
app.command()(with_dialect(with_security(up.up)))
app.command()(with_dialect(with_security(split.split)))
app.command()(with_dialect(with_security(central.central)))
app.command()(with_dialect(with_security(with_request(study.study))))
app.command()(with_dialect(region.region))
app.command()(with_dialect(verify.verify))
app.add_typer(example.app, name="example")
app.add_typer(token.app, name="token")
app.add_typer(agent.app, name="agent")
app.add_typer(coordinator.app, name="coordinator")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"tieline {version('tieline')}")
        raise typer.Exit


@app.callback()
def _tieline(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Schedule tie-lines between grid operators without sharing network models."""


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    _keep_algebra_on_one_thread()
    try:
        app(prog_name="tieline")
    except TielineError as error:
        text = "\n".join([str(error), *getattr(error, "__notes__", [])])
        _fail(text, BAD_INPUT if isinstance(error, InputError) else FAILED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}", FAILED)


def _keep_algebra_on_one_thread() -> None:
    """Several services share the cores, and a fork is safe only while there is one thread."""
    if not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))


def _fail(text: str, status: int) -> NoReturn:
    typer.echo("Error: " + printable(text).replace("\n", "\n  "), err=True)
    sys.exit(status)
