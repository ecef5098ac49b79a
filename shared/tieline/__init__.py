"""Schedule tie-lines between grid operators without sharing network models.

    case = tieline.read_case("my-case")
    result = tieline.schedule(case)

`__all__` is the whole Python API for studies, which docs/guides/studies.md describes. Its names are
loaded on first use, as this package also holds what the services share: messages, errors, clients.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tieline import moved  # noqa: F401  (keeps the released import paths working)
from tieline.errors import Fault, InputError, PartFault, TielineError

if TYPE_CHECKING:
    from tieline_study.api import examples
    from tieline_study.api.case import Case, read_case
    from tieline_study.api.result import Result
    from tieline_study.api.solving import central, schedule
    from tieline_study.scheduling.failures import NoScheduleError

__all__ = [
    "Case",
    "Fault",
    "InputError",
    "NoScheduleError",
    "PartFault",
    "Result",
    "TielineError",
    "central",
    "examples",
    "read_case",
    "schedule",
]

_HOMES = {
    "Case": "tieline_study.api.case",
    "read_case": "tieline_study.api.case",
    "Result": "tieline_study.api.result",
    "central": "tieline_study.api.solving",
    "schedule": "tieline_study.api.solving",
    "NoScheduleError": "tieline_study.scheduling.failures",
}


def __getattr__(name: str) -> object:
    if name == "examples":
        return import_module("tieline.examples")
    if name not in _HOMES:
        raise AttributeError(f"module 'tieline' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
