"""The reference of the commands."""

from collections.abc import Iterator
from enum import Enum
from typing import Any

from typer.main import get_command

from manual.markdown import prose, table
from tieline_cli.main import app


def blocks() -> Iterator[str]:
    root = get_command(app)
    found = list(_leaves("tieline", root))
    yield "# Commands"
    yield (
        "`tieline COMMAND --help` prints the same. `tieline --install-completion` makes your shell "
        "complete commands and options. Results go to standard output, and progress to standard "
        "error. [Formats](formats.md) lists the exit statuses."
    )
    links = ([f"[`{name}`](#{name.replace(' ', '-')})", prose(one.help)[0]] for name, one in found)
    yield table(["Command", "Purpose"], links)
    for name, command in found:
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        needed = [one for one in command.params if one.required and one not in arguments]
        yield f"## {name}"
        yield f"```text\n{' '.join([name, *map(_spelled, arguments + needed), '[OPTIONS]'])}\n```"
        yield from prose(command.help)
        if command.params:
            rows = ([f"`{_spelled(one)}`", _meaning(one)] for one in command.params)
            yield table(["Argument or option", "Meaning"], rows)


def _leaves(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    for word, below in getattr(command, "commands", {}).items():
        if hasattr(below, "commands"):
            yield from _leaves(f"{name} {word}", below)
        else:
            yield f"{name} {word}", below


def _spelled(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return str(parameter.metavar or parameter.name.upper())
    flags = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or parameter.name.upper()}"


def _meaning(parameter: Any) -> str:
    words = [parameter.help or ""]
    if isinstance(default := parameter.default, Enum):
        words.append(f"One of {', '.join(f'`{one.value}`' for one in type(default))}.")
    if default is not None and not isinstance(default, bool):
        words.append(f"Default: `{default}`.")
    return " ".join(words)
