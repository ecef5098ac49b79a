"""Give a MATPOWER case its meaning. Positional columns and overloaded zeros end here."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

from pydantic import ValidationError

from tieline.errors import InputError
from tieline.messages.grid import Branch, Bus, Link, Network, Unit
from tieline_agent.names import quoted
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.matpower.constants import Constant, Row
from tieline_agent.readers.matpower.gencost import cost_rows, read_cost
from tieline_agent.readers.matpower.matlab import CONVERTED
from tieline_agent.readers.matpower.records import Record, records_of
from tieline_agent.readers.matpower.script import COLUMNS
from tieline_agent.readers.notes import Notes, label

T = TypeVar("T")

_ISOLATED = 4
_RAMPS = (("RAMP_AGC", 1), ("RAMP_10", 10), ("RAMP_30", 30))
"""The first that is given counts. Each is in MW per this many minutes."""
_NOT_MODELLED = {
    "A": "user constraints",
    "if": "interface limits",
    "reserves": "reserve requirements",
    "storage": "storage units",
    "switch": "switches",
    **dict.fromkeys(("busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"), "DC grids"),
}


def to_network(fields: Mapping[str, Constant], name: str) -> Network:
    """The parts in service, named G, L and DC with their row in the file, counted from 1."""
    faults = Faults()
    _check_fields(fields, name, faults)
    base_mva = math.nan
    if "baseMVA" in fields:
        with faults.gathering(name):
            base_mva = _base_mva(fields["baseMVA"])
    case = _Case(fields, name, faults)
    buses, units = case.parts("bus", case.bus), case.parts("gen", case.unit)
    branches, links = case.parts("branch", case.branch), case.parts("dcline", case.link)
    faults.raise_any()
    if not buses:
        why = "every bus is of type 4 (isolated)" if case.has_isolated else "mpc.bus has no rows"
        raise InputError.at(name, f"{why}, so no bus is in service")
    with faults_at(name):
        return Network(
            base_mva=base_mva,
            buses=buses,
            units=units,
            branches=branches,
            links=links,
            notes=case.notes.lines(),
        )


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


class _Case:
    """Builds a part from each row, buses first. A row out of service gives none."""

    def __init__(self, fields: Mapping[str, Constant], name: str, faults: Faults) -> None:
        self._fields, self._faults, self.notes = fields, faults, Notes()
        self._records: dict[str, list[Record]] = {matrix: [] for matrix in COLUMNS}
        self._costs: list[Row] = []
        self._known: set[float] = set()
        self._isolated: set[int] = set()
        for matrix in (matrix for matrix in COLUMNS if matrix in fields):
            with faults.gathering(name):
                self._records[matrix] = records_of(matrix, fields[matrix].rows())
        if "gencost" in fields and self._records["gen"]:
            with faults.gathering(name):
                self._costs = cost_rows(fields["gencost"], len(self._records["gen"]))
        if CONVERTED in fields:
            self.notes.add("converted by the file's own arithmetic", *fields[CONVERTED].texts())
        self._bus_names = self._labels("bus", "bus_name")
        self._unit_names = self._labels("gen", "gen_name")
        self._kinds = self._labels("gen", "genfuel" if "genfuel" in fields else "gentype")

    @property
    def has_isolated(self) -> bool:
        return bool(self._isolated)

    def parts(self, matrix: str, build: Callable[[Record], T | None]) -> list[T]:
        built = []
        for record in self._records[matrix]:
            try:
                built.append(build(record))
            except (InputError, ValidationError):
                with self._faults.gathering(record.place):
                    raise
        return [part for part in built if part is not None]

    def bus(self, record: Record) -> Bus | None:
        if (number := record.whole("BUS_I")) in self._known:
            raise record.fault(f"bus {number} is listed more than once")
        self._known.add(number)
        if record["BUS_TYPE"] == _ISOLATED:
            self._isolated.add(number)
            load = f" ({record['PD']:g} MW)" if record["PD"] else ""
            self.notes.add("left out, as buses of type 4", f"{number}{load}")
            return None
        return Bus(
            id=number,
            name=self._bus_names.get(record.row),
            area=record.whole("BUS_AREA"),
            load_mw=record["PD"],
            shunt_mw=record["GS"],
        )

    def unit(self, record: Record) -> Unit | None:
        name = f"G{record.row}"
        if record["GEN_STATUS"] <= 0 or not (ends := self._ends(record, name, "GEN_BUS")):
            return None
        least, most = self.notes.bounded_mw(name, *record.power_range_mw())
        ramp = next((mw / span for column, span in _RAMPS if (mw := record.limit(column))), None)
        return Unit(
            id=name,
            name=self._unit_names.get(record.row),
            kind=self._kinds.get(record.row),
            bus=ends[0],
            min_mw=least,
            max_mw=most,
            ramp_up_mw_per_min=ramp,
            ramp_down_mw_per_min=ramp,
            cost=read_cost(self._costs[record.row - 1]) if self._costs else None,
        )

    def branch(self, record: Record) -> Branch | None:
        name = f"L{record.row}"
        if record["BR_STATUS"] == 0 or not (ends := self._ends(record, name, "F_BUS", "T_BUS")):
            return None
        least, most = record.angle_limits_rad()
        return Branch(
            id=name,
            from_bus=ends[0],
            to_bus=ends[1],
            reactance_pu=record["BR_X"],
            tap=record["TAP"] or 1.0,
            shift_rad=math.radians(record["SHIFT"]),
            rating_mw=record.limit("RATE_A"),
            emergency_mw=record.limit("RATE_C") or record.limit("RATE_B"),
            min_angle_rad=least,
            max_angle_rad=most,
        )

    def link(self, record: Record) -> Link | None:
        name = f"DC{record.row}"
        if record["BR_STATUS"] <= 0 or not (ends := self._ends(record, name, "F_BUS", "T_BUS")):
            return None
        least, most = self.notes.bounded_mw(name, *record.power_range_mw())
        return Link(
            id=name,
            from_bus=ends[0],
            to_bus=ends[1],
            min_mw=least,
            max_mw=most,
            loss_mw=record["LOSS0"],
            loss_share=record["LOSS1"],
        )

    def _ends(self, record: Record, name: str, *columns: str) -> list[int]:
        """None if one is isolated, which takes the part out of service as in MATPOWER."""
        ends = [record.bus(column, self._known) for column in columns]
        if self._isolated.isdisjoint(ends):
            return ends
        self.notes.add("left out, being at a bus of type 4", name)
        return []

    def _labels(self, matrix: str, field: str) -> dict[int, str | None]:
        """By row. A list of the wrong length would put names on the wrong parts."""
        texts, rows = (
            self._fields[field].texts() if field in self._fields else [],
            len(self._records[matrix]),
        )
        if rows != 1 and len(texts) not in (0, rows):
            self.notes.add(f"ignored, as it has no entry for each row of mpc.{matrix}", field)
            return {}
        return dict(enumerate(map(label, texts), start=1))
