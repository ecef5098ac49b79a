"""The options of a run, as the command and the Python API both take them."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from tieline.errors import Fault, InputError
from tieline.messages.objective import Objective
from tieline.messages.runs import RunRequest
from tieline.options import read_settings

Spell = Callable[[str], str]
"""From an option's name in Python to how its user writes it."""

_OPTIONS = {
    "kind": "objective",
    "curtailment_price_per_mwh": "curtailment_price",
    "methods": "method_of",
    "refine_for_s": "refine_for",
}
"""By the field that each sets, where the two names differ."""


def objective_of(objective: str, curtailment_price: float | None, spell: Spell = str) -> Objective:
    if curtailment_price is not None and objective == "curtailment":
        cause = f"it counts only with {spell('objective')} cost"
        raise InputError.at(spell("curtailment_price"), cause)
    with naming_options(spell):
        return read_settings(Objective, kind=objective, curtailment_price_per_mwh=curtailment_price)


def run_request(
    objective: Objective,
    *,
    method: str,
    method_of: Mapping[str, str] | None,
    levels: str,
    rounds: int,
    gap: float | None,
    refine_for: float | None,
    repair_rounds: int | None,
    no_repair: bool,
    spell: Spell = str,
) -> RunRequest:
    """None stands for an option that is left out."""
    if no_repair and repair_rounds:
        raise InputError.at(spell("no_repair"), f"it contradicts {spell('repair_rounds')}")
    with naming_options(spell):
        return read_settings(
            RunRequest,
            objective=objective,
            method=method,
            methods=method_of,
            levels=levels,
            rounds=rounds,
            gap=gap,
            refine_for_s=refine_for,
            repair_rounds=0 if no_repair else repair_rounds,
        )


@contextmanager
def naming_options(spell: Spell = str) -> Iterator[None]:
    """Put the block's faults down to the options that the user gave, not to the fields they set."""

    def option(place: str) -> str:
        field, *_ = re.split(r"[.\[]", place.removeprefix("settings."))
        return spell(_OPTIONS.get(field, field))

    try:
        yield
    except InputError as error:
        raise InputError(Fault(option(one.place), one.cause) for one in error.faults) from None
