"""Let each scenario of a study start where the one before it ended."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from tieline.errors import InputError
from tieline_agent.model.carryover import final_mwh
from tieline_study.case.data import CaseData
from tieline_study.case.files import write_table
from tieline_study.case.writer import write_storage
from tieline_study.scenarios.sources import Scenario


def require_consecutive(scenarios: Sequence[Scenario]) -> None:
    for earlier, later in pairwise(scenarios):
        one, other = earlier.horizon, later.horizon
        if (one.end, one.period_minutes) != (other.start, other.period_minutes):
            cause = f"{later.name} has {other}, which does not go on from {earlier.name} with {one}"
            raise InputError.at("--chain", cause)
        if earlier.regions != later.regions:
            raise InputError.at("--chain", f"{later.name} has other regions than {earlier.name}")


def starting_from(case: CaseData, output_mw: Mapping[str, float]) -> CaseData:
    """With these initial outputs, so that the audit and both yardsticks keep the seam too.

    For a storage unit, the figure is its energy. Its final level stays as it was.
    """
    units = [
        unit.model_copy(update={"initial_mw": output_mw.get(unit.id, unit.initial_mw)})
        for unit in case.network.units
    ]
    storage = [
        one.model_copy(
            update={
                "initial_mwh": min(max(output_mw[one.id], one.min_mwh), one.energy_mwh),
                "final_mwh": final_mwh(one),
            }
        )
        if one.id in output_mw
        else one
        for one in case.network.storage
    ]
    return replace(
        case, network=case.network.model_copy(update={"units": units, "storage": storage})
    )


def write_start(folder: Path, case: CaseData) -> None:
    """Into a kept scenario, so that it starts alone as it did in the chain."""
    outputs = [(one.id, one.initial_mw) for one in case.network.units if one.initial_mw is not None]
    write_table(folder / "units.csv", [("id", "initial_mw"), *outputs])
    write_storage(folder, case.network.storage)
