"""The options that settle what a table leaves open, for every command that reads one."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

_OPTIONS = {
    "timezone": ("ZONE", "Of times with no offset, such as Europe/Berlin; UTC by default."),
    "date_order": ("ORDER", "dmy, mdy or ymd, where dates do not tell."),
    "encoding": ("NAME", "Of tables that are not Unicode, such as cp1252."),
    "decimal": ("MARK", "point or comma, where numbers do not tell."),
}


def with_dialect(command: Callable[..., None]) -> Callable[..., None]:
    """The command with these options in place of its argument `dialect`."""

    @wraps(command)
    def wrapper(**given: Any) -> None:
        from tieline_agent.readers.dialect import Dialect

        dialect = Dialect(**{name: given.pop(name) for name in _OPTIONS})
        command(**given, dialect=dialect)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "dialect"]
    for name, (metavar, text) in _OPTIONS.items():
        kind: Any = Annotated[str | None, typer.Option(metavar=metavar, help=text)]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        )
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {one.name: one.annotation for one in parameters}
    return wrapper
