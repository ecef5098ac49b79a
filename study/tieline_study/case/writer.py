"""Write a case folder, with its network as a MATPOWER file."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path

from tieline.errors import Fault, InputError
from tieline.messages.grid import Branch, Bus, Link, Network, PiecewiseCost, Store, Unit
from tieline_agent.readers.matpower.gencost import LEADING_COLUMNS, PIECEWISE, POLYNOMIAL
from tieline_agent.readers.matpower.script import COLUMNS
from tieline_agent.readers.tables.storage import CYCLIC
from tieline_study.case.contingencies import write_contingencies
from tieline_study.case.data import CaseData
from tieline_study.case.files import write_forecast, write_table, write_text
from tieline_study.case.groups import write_groups
from tieline_study.case.outages import write_outages
from tieline_study.case.ties import write_tie_ramps

_Cells = Mapping[str, float]
_LOAD_BUS, _UNIT_BUS, _REFERENCE_BUS = 1, 2, 3


def write_case(case: CaseData, folder: Path, comment: str = "") -> None:
    """Write network.m, headed by the comment, load.csv, renewables.csv and any other table."""
    write_text(folder / "network.m", matpower_text(case.network, comment))
    write_forecast(folder, case.forecast)
    write_optional_tables(case, folder)


def write_optional_tables(case: CaseData, folder: Path) -> None:
    write_outages(folder, case.outages)
    write_contingencies(folder, case.contingencies)
    write_storage(folder, case.network.storage)
    if case.groups:
        write_groups(folder / "groups.csv", case.groups)
    if case.tie_ramps:
        write_tie_ramps(folder / "tie_ramps.csv", case.tie_ramps)


def write_storage(folder: Path, storage: Sequence[Store]) -> None:
    """If there is none, an earlier file must not stay."""
    rows = [
        dict(one) | ({"initial_mwh": CYCLIC} if one.initial_mwh is None else {}) for one in storage
    ]
    if (path := folder / "storage.csv").exists() or rows:
        write_table(path, [tuple(Store.model_fields), *(list(row.values()) for row in rows)])


def matpower_text(network: Network, comment: str = "") -> str:
    """A case that reads back to the network. Columns that a DC model ignores get neutral values.
    Storage is left to storage.csv.

    Raises InputError for what the format cannot hold, such as an id other than the row's.
    """
    if faults := _unwritable(network):
        raise InputError(faults)
    types = {unit.bus: _UNIT_BUS for unit in network.units}
    types[next(iter(types), network.buses[0].id)] = _REFERENCE_BUS
    matrices = {
        "bus": [_bus(bus, types.get(bus.id, _LOAD_BUS)) for bus in network.buses],
        "gen": [_unit(unit, network.base_mva) for unit in network.units],
        "branch": [_branch(branch) for branch in network.branches],
    }
    if network.links:
        matrices["dcline"] = [_link(link) for link in network.links]
    lines = ["function mpc = network", *(f"% {line}".rstrip() for line in comment.splitlines())]
    lines += ["mpc.version = '2';", f"mpc.baseMVA = {_number(network.base_mva)};"]
    for name, rows in matrices.items():
        lines += _matrix(name, COLUMNS[name].split(), rows)
    if any(unit.cost for unit in network.units):
        lines += _gencost(network.units)
    for name, labels in (
        ("bus_name", [bus.name for bus in network.buses]),
        ("gen_name", [unit.name for unit in network.units]),
        ("genfuel", [unit.kind for unit in network.units]),
    ):
        if any(labels):
            texts = ((label or "").replace("'", "''") for label in labels)
            lines += ["", f"mpc.{name} = {{", *(f"\t'{text}';" for text in texts), "};"]
    return "\n".join(lines) + "\n"


def _unwritable(network: Network) -> list[Fault]:
    groups: dict[str, Sequence[Unit | Branch | Link]]
    groups = {"G": network.units, "L": network.branches, "DC": network.links}
    faults = [
        Fault(part.id, f"MATPOWER would name it {prefix}{row}, after its row")
        for prefix, parts in groups.items()
        for row, part in enumerate(parts, start=1)
        if part.id != f"{prefix}{row}"
    ]
    for unit in network.units:
        up, down = unit.ramp_up_mw_per_min, unit.ramp_down_mw_per_min
        if up != down or up == 0 or unit.initial_mw is not None:
            cause = "MATPOWER holds one ramp, above zero, for both ways, and no initial output"
            faults.append(Fault(unit.id, cause))
    if any(bus.region for bus in network.buses):
        faults.append(Fault("buses", "MATPOWER holds areas, but no named regions"))
    shut = [branch.id for branch in network.branches if branch.rating_mw == 0]
    return faults + [Fault(one, "MATPOWER takes a rating of zero for no limit") for one in shut]


def _matrix(name: str, columns: list[str], rows: Iterable[_Cells]) -> list[str]:
    body = ["".join(f"\t{_number(row.get(one, 0))}" for one in columns) + ";" for row in rows]
    return ["", "\t".join(["%", *columns]), f"mpc.{name} = [", *body, "];"]


def _gencost(units: list[Unit]) -> list[str]:
    rows = [_cost(unit) for unit in units]
    numbers = max(map(len, rows)) - len(LEADING_COLUMNS)
    columns = [*LEADING_COLUMNS, *(f"COST{one + 1}" for one in range(numbers))]
    return _matrix("gencost", columns, [dict(zip(columns, row, strict=False)) for row in rows])


def _cost(unit: Unit) -> list[float]:
    curve = unit.cost
    if curve is None:
        return [POLYNOMIAL, 0, 0, 0]
    if isinstance(curve, PiecewiseCost):
        return [PIECEWISE, 0, 0, len(curve.points), *chain(*curve.points)]
    return [POLYNOMIAL, 0, 0, 3, curve.quadratic, curve.linear, curve.fixed]


def _number(value: float) -> str:
    return repr(value).removesuffix(".0")


def _bus(bus: Bus, bus_type: int) -> _Cells:
    neutral = {"VM": 1, "ZONE": 1, "VMAX": 1.1, "VMIN": 0.9}
    place = {"BUS_I": bus.id, "BUS_TYPE": bus_type, "BUS_AREA": bus.area}
    return {**neutral, **place, "PD": bus.load_mw, "GS": bus.shunt_mw}


def _unit(unit: Unit, base_mva: float) -> _Cells:
    limits = {"PMIN": unit.min_mw, "PMAX": unit.max_mw, "RAMP_AGC": unit.ramp_up_mw_per_min or 0}
    return {"GEN_BUS": unit.bus, "VG": 1, "MBASE": base_mva, "GEN_STATUS": 1, **limits}


def _branch(branch: Branch) -> _Cells:
    return {
        "F_BUS": branch.from_bus,
        "T_BUS": branch.to_bus,
        "BR_X": branch.reactance_pu,
        "RATE_A": branch.rating_mw or 0,
        "RATE_C": branch.emergency_mw or 0,
        "TAP": 0 if branch.tap == 1 else branch.tap,
        "SHIFT": math.degrees(branch.shift_rad),
        "BR_STATUS": 1,
        "ANGMIN": -360 if branch.min_angle_rad is None else math.degrees(branch.min_angle_rad),
        "ANGMAX": 360 if branch.max_angle_rad is None else math.degrees(branch.max_angle_rad),
    }


def _link(link: Link) -> _Cells:
    ends = {"F_BUS": link.from_bus, "T_BUS": link.to_bus, "BR_STATUS": 1, "VF": 1, "VT": 1}
    losses = {"LOSS0": link.loss_mw, "LOSS1": link.loss_share}
    return {**ends, **losses, "PMIN": link.min_mw, "PMAX": link.max_mw}
