"""What a question asks of a region's border, as rows that any LP on its states can take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np

from tieline.arrays import Floats
from tieline.errors import Fault, InputError
from tieline.messages.schedule import BorderState
from tieline_agent.model.system import System

Series = float | Sequence[float | None] | Floats
"""One value for all periods, or one for each."""

_LARGEST = 1e12


@dataclass(frozen=True)
class Condition:
    """The sum of some columns of the state must have these values, except where they are NaN."""

    kind: Literal["tie", "interface", "angle"]
    name: str
    columns: list[int]
    mw: Floats

    @property
    def periods(self) -> list[int]:
        return np.flatnonzero(~np.isnan(self.mw)).tolist()


def import_columns(system: System, ties: Sequence[str]) -> list[int]:
    ids = [tie.id for tie in system.ties]
    return [system.imports.start + ids.index(tie) for tie in ties]


def of_exchange(
    system: System, interfaces: Mapping[str, list[str]], import_mw: Mapping[str, Series]
) -> list[Condition]:
    given = _read(system, "import_mw", import_mw, "interface", list(interfaces), needed=[])
    return [
        Condition("interface", name, import_columns(system, interfaces[name]), mw)
        for name, mw in given.items()
    ]


def of_schedule(
    system: System, import_mw: Mapping[str, Series], angle_rad: Mapping[str, Series] | None
) -> list[Condition]:
    ids = [tie.id for tie in system.ties]
    imports = _read(system, "import_mw", import_mw, "tie", ids, needed=ids)
    conditions = [Condition("tie", tie, import_columns(system, [tie]), imports[tie]) for tie in ids]
    if angle_rad is None or not ids:
        return conditions
    ac = [tie.id for tie in system.ties if tie.kind == "ac"]
    angles = _read(system, "angle_rad", angle_rad, "tie", ids, needed=ac)
    table = np.column_stack([angles[tie] if tie in ac else 0 * imports[tie] for tie in ids])
    state = BorderState(import_mw=np.zeros_like(table).tolist(), angle_rad=table.tolist())
    terms = system.border_terms(state)[:, len(ids) :]
    own = np.arange(len(ids))
    references = np.array([system.topologies.at(t).reference for t in range(system.periods)])
    terms[references == own] = np.nan
    return conditions + [
        Condition("angle", ids[tie], [system.angles.start + tie], terms[:, tie])
        for tie in np.flatnonzero((references != own).any(axis=0)).tolist()
    ]


def of_border(system: System, border: BorderState) -> list[Condition]:
    """What an offered schedule asks."""
    ids = [tie.id for tie in system.ties]
    imports, angles = (
        dict(zip(ids, np.transpose(table), strict=True))
        for table in (border.import_mw, border.angle_rad)
    )
    return of_schedule(system, imports, angles)


def _read(
    system: System,
    field: str,
    given: Mapping[str, Series],
    what: str,
    known: list[str],
    needed: list[str],
) -> dict[str, Floats]:
    periods, read = system.horizon.periods, {}
    faults = [Fault(f"{field}, {name}", "it is missing") for name in needed if name not in given]
    for name, values in given.items():
        place = f"{field}, {name}"
        try:
            mw = np.array([values] * periods if isinstance(values, Real) else values, dtype=float)
        except (TypeError, ValueError):
            mw = np.array([np.inf] * periods)
        if name not in known:
            faults.append(Fault(place, f"no such {what}; the region has {', '.join(known)}"))
        elif mw.shape != (periods,):
            faults.append(Fault(place, f"it has {mw.size} values for {periods} periods"))
        elif (abs(mw) > _LARGEST).any() or (name in needed and np.isnan(mw).any()):
            faults.append(Fault(place, "every value must be a finite number"))
        read[name] = mw
    if faults:
        raise InputError(faults)
    return read
