"""Sets of options that several commands take, each as one argument."""

import inspect
from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tieline.errors import InputError
from tieline_cli.commands import arguments

if TYPE_CHECKING:
    from tieline.messages.runs import RunRequest
    from tieline_agent.readers.dialect import Dialect
    from tieline_study.scheduling.security import SecurityOptions

Command = Callable[..., None]
AskedSecurity = Callable[[], "SecurityOptions"]
AskedRun = Callable[[], "RunRequest"]
"""Called once the command has chosen how to import the messages."""

Rounds = Annotated[int, typer.Option(metavar="N", help="Allow up to N further exchanges.")]
Gap = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="Stop this close to the lower bound; 1e-4 by default."),
]
RefineFor = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Start no further round after this long.")
]
RepairRounds = Annotated[
    int | None,
    typer.Option(metavar="N", help="Rounds allowed while no schedule is secure; 8 by default."),
]
NoRepair = Annotated[bool, typer.Option("--no-repair", help="The same as --repair-rounds 0.")]


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def _dialect(
    timezone: Annotated[
        str | None, _text("ZONE", "Of times with no offset; UTC by default.")
    ] = None,
    date_order: Annotated[
        str | None, _text("ORDER", "dmy, mdy or ymd, if dates leave doubt.")
    ] = None,
    encoding: Annotated[
        str | None, _text("NAME", "Of text that is not Unicode, as cp1252.")
    ] = None,
    decimal: Annotated[str | None, _text("MARK", "point or comma, if numbers leave doubt.")] = None,
) -> "Dialect":
    from tieline_agent.readers.dialect import Dialect

    return Dialect(timezone, date_order, encoding, decimal)


def _request(
    objective: arguments.ObjectiveKind = arguments.Kind.CURTAILMENT,
    curtailment_price: arguments.CurtailmentPrice = None,
    method: arguments.MethodKind = arguments.Method.PER_TIE,
    method_of: arguments.MethodOf = None,
    levels: arguments.LevelsKind = arguments.Levels.PLANS,
    rounds: Rounds = 0,
    gap: Gap = None,
    refine_for: RefineFor = None,
    repair_rounds: RepairRounds = None,
    no_repair: NoRepair = False,
) -> "RunRequest":
    from tieline_study.scheduling.options import run_request

    return run_request(
        arguments.read_objective(objective, curtailment_price),
        method=method.value,
        method_of=arguments.read_methods(method_of),
        levels=levels.value,
        rounds=rounds,
        gap=gap,
        refine_for=refine_for,
        repair_rounds=repair_rounds,
        no_repair=no_repair,
        spell=arguments.as_flag,
    )


def _security(
    contingencies: Annotated[
        str | None,
        _text("WHICH", "all, none or a file: the losses to withstand, in place of the case's."),
    ] = None,
    emergency_percent: Annotated[
        float | None,
        _text("N", "The emergency rating of a branch that has none, in % of its rating."),
    ] = None,
) -> "SecurityOptions":
    from tieline_agent.model.contingencies import ALL
    from tieline_agent.readers.tables.contingencies import PlacedContingencies, read_contingencies
    from tieline_study.case.files import read_file
    from tieline_study.scheduling.security import NONE, SecurityOptions, listed_from

    if contingencies is None:
        return SecurityOptions(None, (), emergency_percent, arguments.as_flag)
    if contingencies in (ALL, NONE):
        given = PlacedContingencies(listed_from(contingencies, "--contingencies"), ())
    elif Path(contingencies).is_file():
        given = read_contingencies(*read_file(Path(contingencies)))
    else:
        cause = f"give {ALL}, {NONE} or a table with the column branch; there is no such file"
        raise InputError.at(f"--contingencies {contingencies}", cause)
    return SecurityOptions(*given, emergency_percent, arguments.as_flag)


def with_security(command: Command) -> Command:
    """The options for contingencies, as the argument `security`."""
    return _bundled(command, "security", _security, lambda **given: partial(_security, **given))


def with_dialect(command: Command) -> Command:
    """The options that settle what a table leaves open, as the argument `dialect`."""
    return _bundled(command, "dialect", _dialect, _dialect)


def with_request(command: Command) -> Command:
    """The options of a run, as the argument `asked`."""
    return _bundled(command, "asked", _request, lambda **given: partial(_request, **given))


def _bundled(
    command: Command, argument: str, options: Callable[..., object], make: Callable[..., object]
) -> Command:
    """Typer sees the parameters of `options` in place of the command's `argument`."""
    added = inspect.signature(options).parameters

    @wraps(command)
    def wrapper(**given: Any) -> None:
        bundle = make(**{name: given.pop(name) for name in added})
        command(**given, **{argument: bundle})

    own = [one for one in inspect.signature(command).parameters.values() if one.name != argument]
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in (*own, *added.values())]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {one.name: one.annotation for one in parameters}
    return wrapper
