"""Give a MATPOWER case its meaning. Positional columns and overloaded zeros end here."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from tieline.errors import InputError
from tieline.messages.grid import Branch, Bus, Link, Network, Unit
from tieline_agent.readers.faults import Faults, faults_at, quoted
from tieline_agent.readers.gencost import cost_rows, read_cost
from tieline_agent.readers.matlab import Constant, Row

T = TypeVar("T")

COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 "
    "LOSS1",
}
"""MATPOWER's names for the columns of each matrix, in order."""

_FEWEST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17}
_ISOLATED = 4
_NOT_MODELLED = {
    "A": "user constraints",
    "if": "interface limits",
    "reserves": "reserve requirements",
    "storage": "storage units",
    "switch": "switches",
    **dict.fromkeys(("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"), "DC grids"),
}


@dataclass(frozen=True)
class _Record:
    """A row of a matrix, by column name."""

    place: str
    row: int
    values: dict[str, float]

    def __getitem__(self, column: str) -> float:
        """A finite value; zero for an optional column that the file leaves out."""
        value = self.values.get(column, 0.0)
        if not math.isfinite(value):
            raise self.fault(f"{column} is {value}; give a finite number")
        return value

    def whole(self, column: str) -> int:
        if not self[column].is_integer():
            raise self.fault(f"{column} is {self[column]}, not a whole number")
        return int(self[column])

    def limit(self, column: str) -> float | None:
        """None for 0 and Inf, which mean no limit."""
        if self.values.get(column, 0.0) in (0.0, math.inf):
            return None
        if self[column] < 0:
            raise self.fault(f"{column} is {self[column]:g}, but a limit cannot be negative")
        return self[column]

    def power_range_mw(self) -> tuple[float, float]:
        if self["PMIN"] > self["PMAX"]:
            raise self.fault(f"PMIN {self['PMIN']:g} is above PMAX {self['PMAX']:g}")
        return self["PMIN"], self["PMAX"]

    def bus(self, column: str, known: set[float]) -> int:
        if known and self[column] not in known:
            raise self.fault(f"{column} is {self[column]:.15g}, but there is no such bus")
        return self.whole(column)

    def fault(self, cause: str) -> InputError:
        return InputError.at(self.place, cause)


def to_network(fields: Mapping[str, Constant], name: str) -> Network:
    """The parts in service, named G, L and DC with their row in the file, counted from 1."""
    faults = Faults()
    _check_fields(fields, name, faults)
    base_mva = math.nan
    records: dict[str, list[_Record]] = {matrix: [] for matrix in COLUMNS}
    if "baseMVA" in fields:
        with faults.gathering(name):
            base_mva = _base_mva(fields["baseMVA"])
    for matrix in (matrix for matrix in COLUMNS if matrix in fields):
        with faults.gathering(name):
            records[matrix] = _records(matrix, fields[matrix].rows())
    costs: list[Row] = []
    if "gencost" in fields and records["gen"]:
        with faults.gathering(name):
            costs = cost_rows(fields["gencost"], len(records["gen"]))

    isolated = {b.values["BUS_I"] for b in records["bus"] if b.values["BUS_TYPE"] == _ISOLATED}

    def parts(matrix: str, build: Callable[[_Record], T | None]) -> list[T]:
        built = []
        for record in records[matrix]:
            if any(record.values.get(end) in isolated for end in ("GEN_BUS", "F_BUS", "T_BUS")):
                continue
            with faults.gathering(record.place):
                built.append(build(record))
        return [part for part in built if part is not None]

    known: set[float] = set()
    buses = parts("bus", lambda record: _bus(record, known))
    units = parts("gen", lambda record: _unit(record, known, costs))
    branches = parts("branch", lambda record: _branch(record, known, base_mva))
    links = parts("dcline", lambda record: _link(record, known))
    faults.raise_any()
    with faults_at(name):
        return Network(base_mva=base_mva, buses=buses, units=units, branches=branches, links=links)


def _check_fields(fields: Mapping[str, Constant], name: str, faults: Faults) -> None:
    if missing := [
        f"mpc.{key}" for key in ("baseMVA", "bus", "gen", "branch") if key not in fields
    ]:
        faults.add(name, f"the case lacks {', '.join(missing)}")
    if (version := fields.get("version")) and version.content != "2":
        faults.add(version.place, f"version {quoted(version.content)} is not read, only version 2")
    for key, constant in fields.items():
        if (what := _NOT_MODELLED.get(key.partition(".")[0])) and constant.content:
            faults.add(constant.place, f"{what} are not modelled; remove the field to do without")


def _base_mva(constant: Constant) -> float:
    values = [value for row in constant.rows() for value in row.values]
    if len(values) != 1 or not 0 < values[0] < math.inf:
        raise InputError.at(constant.place, "it must be one number above zero")
    return values[0]


def _records(matrix: str, rows: list[Row]) -> list[_Record]:
    if rows and (width := len(rows[0].values)) < _FEWEST_COLUMNS[matrix]:
        cause = f"the rows have {width} columns, but at least {_FEWEST_COLUMNS[matrix]} are needed"
        raise InputError.at(rows[0].place, cause)
    columns = COLUMNS[matrix].split()
    return [
        _Record(row.place, number, dict(zip(columns, row.values, strict=False)))
        for number, row in enumerate(rows, start=1)
    ]


def _bus(record: _Record, known: set[float]) -> Bus | None:
    """The record's bus, whose number is added to `known`."""
    number = record.whole("BUS_I")
    if number in known:
        raise record.fault(f"bus {number} is listed more than once")
    known.add(number)
    if record["BUS_TYPE"] == _ISOLATED:
        if load := record["PD"]:
            raise record.fault(
                f"bus {number} is of type 4 (isolated), so its load of {load:g} MW cannot be "
                "served; set PD to 0 or change the type"
            )
        return None
    area = record.whole("BUS_AREA")
    return Bus(id=number, area=area, load_mw=record["PD"], shunt_mw=record["GS"])


def _unit(record: _Record, known: set[float], costs: list[Row]) -> Unit | None:
    if record["GEN_STATUS"] <= 0:
        return None
    least, most = record.power_range_mw()
    ramp = _ramp_mw_per_min(record)
    return Unit(
        id=f"G{record.row}",
        bus=record.bus("GEN_BUS", known),
        min_mw=least,
        max_mw=most,
        ramp_up_mw_per_min=ramp,
        ramp_down_mw_per_min=ramp,
        cost=read_cost(costs[record.row - 1]) if costs else None,
    )


def _ramp_mw_per_min(record: _Record) -> float | None:
    """The first ramp that is given. RAMP_10 and RAMP_30 are MW within that many minutes."""
    for column, minutes in (("RAMP_AGC", 1), ("RAMP_10", 10), ("RAMP_30", 30)):
        if ramp := record.limit(column):
            return ramp / minutes
    return None


def _branch(record: _Record, known: set[float], base_mva: float) -> Branch | None:
    if record["BR_STATUS"] == 0:
        return None
    branch = Branch(
        id=f"L{record.row}",
        from_bus=record.bus("F_BUS", known),
        to_bus=record.bus("T_BUS", known),
        reactance_pu=record["BR_X"],
        tap=record["TAP"] or 1.0,
        shift_rad=math.radians(record["SHIFT"]),
        rating_mw=record.limit("RATE_A"),
    )
    if _angle_limit_can_bind(record, branch, base_mva):
        raise record.fault(
            "ANGMIN or ANGMAX is tighter than the rating, and angle-difference limits are not "
            "modelled; lower RATE_A to match, or write -360 and 360"
        )
    return branch


def _angle_limit_can_bind(record: _Record, branch: Branch, base_mva: float) -> bool:
    """Within its rating, a branch keeps |θ_from − θ_to − shift| ≤ rating × |x × tap| / base."""
    least, most = record.values.get("ANGMIN", -360), record.values.get("ANGMAX", 360)
    if least == most == 0:
        return False
    rating = branch.rating_mw or math.inf
    swing = math.degrees(rating * abs(branch.reactance_pu * branch.tap) / base_mva)
    shift = record["SHIFT"]
    return (least > -360 and least > shift - swing) or (most < 360 and most < shift + swing)


def _link(record: _Record, known: set[float]) -> Link | None:
    if record["BR_STATUS"] <= 0:
        return None
    least, most = record.power_range_mw()
    return Link(
        id=f"DC{record.row}",
        from_bus=record.bus("F_BUS", known),
        to_bus=record.bus("T_BUS", known),
        min_mw=least,
        max_mw=most,
        loss_mw=record["LOSS0"],
        loss_share=record["LOSS1"],
    )
