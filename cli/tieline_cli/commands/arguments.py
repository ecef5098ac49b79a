"""Arguments that several commands share."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tieline.errors import InputError

if TYPE_CHECKING:
    from tieline.messages.objective import Objective


class Kind(StrEnum):
    CURTAILMENT = "curtailment"
    COST = "cost"


class Method(StrEnum):
    PER_TIE = "per-tie"
    GROUPED = "grouped"


class Levels(StrEnum):
    PLANS = "plans"
    WIDEST = "widest"


CaseFolder = Annotated[
    Path,
    typer.Argument(
        metavar="CASE", help="A folder with a network and its forecasts, or a network's file."
    ),
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write.")]
OptionalOutFolder = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Keep the result in this folder.")
]
ObjectiveKind = Annotated[Kind, typer.Option(help="What to minimise.")]
CurtailmentPrice = Annotated[
    float | None,
    typer.Option(
        metavar="PRICE", help="With --objective cost, the cost of a curtailed MWh; 20 by default."
    ),
]
MethodKind = Annotated[
    Method, typer.Option(help="Whether vertices hold each tie's import, or each group's.")
]
MethodOf = Annotated[
    list[str] | None,
    typer.Option(metavar="REGION=METHOD", help="Another method for one region; may be repeated."),
]
LevelsKind = Annotated[
    Levels, typer.Option(help="Dispatch levels around plans, or the paper's widest bands.")
]
Effort = Annotated[
    float | None,
    typer.Option(metavar="X", help="More gives better vertices and takes longer; 1 by default."),
]


def require_posix(place: str) -> None:
    if os.name != "posix":
        raise InputError.at(place, "it needs Linux or macOS; on Windows, use WSL")


def read_methods(choices: list[str] | None) -> dict[str, str]:
    """The methods by region, from the values of --method-of."""
    methods: dict[str, str] = {}
    for choice in choices or []:
        region, _, method = choice.rpartition("=")
        if not region or method not in list(Method):
            forms = " or ".join(f"REGION={one}" for one in Method)
            raise InputError.at("--method-of", f"{choice!r} is not {forms}")
        if methods.setdefault(region, method) != method:
            raise InputError.at("--method-of", f"region {region} is given two methods")
    return methods


def as_flag(option: str) -> str:
    """How the command spells an option of the Python API."""
    return "--" + option.replace("_", "-")


def read_objective(kind: Kind, curtailment_price: float | None) -> "Objective":
    from tieline_study.scheduling.options import objective_of

    return objective_of(kind.value, curtailment_price, as_flag)
