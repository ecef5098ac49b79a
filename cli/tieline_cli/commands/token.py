"""`tieline token`. No token is ever an argument, where other users of the machine could read it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tieline.errors import InputError
from tieline.tokens import hash_of, new_token, require_token
from tieline_cli.remote.settings_file import write_secret

app = typer.Typer(no_args_is_help=True, help="Make the tokens that the services ask for.")


@app.command()
def new(
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write it to a new file that only you can read."),
    ] = None,
) -> None:
    """Print a new random token."""
    if out is None:
        typer.echo(new_token())
        return
    write_secret(out, new_token())


@app.command("hash")
def hash_token() -> None:
    """Print the hash of the token on standard input. A service that checks it needs no more."""
    try:
        typer.echo(hash_of(require_token(sys.stdin.read().strip())))
    except ValueError as error:
        raise InputError.at("standard input", str(error)) from None
