"""Divide a whole system into what each operator, and the coordinator, would hold."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tieline.errors import InputError
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline.messages.grid import Border, Branch, Forecast, Link, Network, TieEnd
from tieline.messages.outages import Outage
from tieline.messages.register import Register
from tieline.messages.ties import TIE_BASE_MVA, Tie, TieLine
from tieline_agent.model.columns import totals_of
from tieline_agent.model.demand import demand_mw
from tieline_agent.readers.tables.border import COLUMNS, GROUP, LINE
from tieline_study.case import contingencies
from tieline_study.case.data import CaseData
from tieline_study.case.files import write_forecast, write_table, write_text
from tieline_study.case.outages import in_region, write_outages
from tieline_study.case.ties import tie_lines

FIRST_AGENT_PORT = 8101


@dataclass(frozen=True)
class RegionInputs:
    """All that one operator holds."""

    network: Network
    border: Border
    forecast: Forecast
    outages: Sequence[Outage] = ()
    contingencies: Contingencies = NO_CONTINGENCIES


@dataclass(frozen=True)
class Split:
    regions: dict[str, RegionInputs]
    """By name, with numbers in their order."""
    ties: list[Tie]


def split(case: CaseData) -> Split:
    """Make each line between two regions a tie. All ids are kept."""
    network = case.network
    region_of = {bus.id: bus.region_name for bus in network.buses}
    crossing = tie_lines(network)
    regions = {}
    for name in sorted(dict.fromkeys(region_of.values()), key=naturally):
        own = _own_network(network, {bus for bus in region_of if region_of[bus] == name})
        ends = [
            TieEnd(
                id=line.id,
                bus=near,
                neighbour=region_of[far],
                group=case.groups.get((name, line.id)),
            )
            for line in crossing
            for near, far in ((line.from_bus, line.to_bus), (line.to_bus, line.from_bus))
            if region_of[near] == name
        ]
        border, forecast = Border(ties=ends), _own_forecast(case, own)
        listed = contingencies.in_region(case.contingencies, own, border)
        regions[name] = RegionInputs(
            own, border, forecast, in_region(case.outages, own, border), listed
        )
    ties = (_tie(line, region_of, network.base_mva) for line in crossing)
    ramps = case.tie_ramps
    return Split(
        regions, [one.model_copy(update={"ramp_mw_per_min": ramps.get(one.id)}) for one in ties]
    )


def write_split(split: Split, folder: Path, tie_data: bool = False) -> None:
    """Write a folder named after each region, and the coordinator's register.json.

    With `tie_data`, each ties.csv also has what the register says of its ties.
    """
    for name, inputs in split.regions.items():
        own = folder / folder_name(name)
        write_text(own / "network.json", inputs.network.model_dump_json(indent=2) + "\n")
        lines = {tie.id: TieLine.of(tie, name) for tie in split.ties} if tie_data else {}
        _write_ties(own / "ties.csv", inputs.border.ties, lines)
        write_forecast(own, inputs.forecast)
        write_outages(own, inputs.outages)
        contingencies.write_contingencies(own, inputs.contingencies)
    regions = [
        {"name": name, "url": f"http://127.0.0.1:{port}"}
        for port, name in enumerate(split.regions, start=FIRST_AGENT_PORT)
    ]
    register = Register.model_validate({"regions": regions, "ties": split.ties})
    write_text(folder / "register.json", register.model_dump_json(indent=2) + "\n")


def folder_name(region: str) -> str:
    """The name, with whatever a file system might act on written as %XX."""
    return re.sub(
        r"[^\w -]|^ | $", lambda mark: "".join(f"%{b:02X}" for b in mark[0].encode()), region
    )


def naturally(name: str) -> list[str | int]:
    """Zone 2 comes before Zone 10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", name))]


def _write_ties(path: Path, ties: list[TieEnd], lines: Mapping[str, TieLine]) -> None:
    header = (*COLUMNS, GROUP) if any(tie.group for tie in ties) else COLUMNS
    rows = [(tie.id, tie.bus, tie.neighbour or "", tie.group or "")[: len(header)] for tie in ties]
    given = [lines[tie.id].model_dump(exclude_defaults=True) if lines else {} for tie in ties]
    added = [column for column in LINE if any(column in one for one in given)]
    cells = [[one.get(column, "") for column in added] for one in given]
    write_table(path, [[*header, *added], *([*a, *b] for a, b in zip(rows, cells, strict=True))])


def _own_network(network: Network, buses: set[int]) -> Network:
    return Network(
        base_mva=network.base_mva,
        buses=[bus for bus in network.buses if bus.id in buses],
        units=[unit for unit in network.units if unit.bus in buses],
        branches=[line for line in network.branches if {line.from_bus, line.to_bus} <= buses],
        storage=[store for store in network.storage if store.bus in buses],
        links=[line for line in network.links if {line.from_bus, line.to_bus} <= buses],
    )


def _own_forecast(case: CaseData, own: Network) -> Forecast:
    """A total that reaches into another region gives way to the own buses' shares of it."""
    forecast, buses = case.forecast, {bus.id for bus in own.buses}
    others = {
        total for bus in case.network.buses if bus.id not in buses for total in totals_of(bus)
    }
    ours = {name for bus in own.buses for name in (str(bus.id), *totals_of(bus))} - others
    ours |= {load.id for bus in own.buses for load in bus.loads}
    loads = {name: mw for name, mw in forecast.load_mw.items() if name in ours}
    cut = others & forecast.load_mw.keys()
    if sharing := {bus.id for bus in own.buses if bus.load_mw and cut & {*totals_of(bus)}}:
        for bus, mw in zip(case.network.buses, demand_mw(case.network, forecast).T, strict=True):
            if bus.id in sharing:
                for load in bus.loads:
                    loads.pop(load.id, None)
                    loads.pop(str(bus.id), None)
                loads.setdefault(str(bus.id), (mw - bus.shunt_mw).tolist())
    units = {unit.id for unit in own.units}
    return Forecast(
        horizon=forecast.horizon,
        load_mw=loads,
        available_mw={name: mw for name, mw in forecast.available_mw.items() if name in units},
        inflow_mw={
            one.id: forecast.inflow_mw[one.id]
            for one in own.storage
            if one.id in forecast.inflow_mw
        },
    )


def _tie(line: Branch | Link, region_of: Mapping[int, str], base_mva: float) -> Tie:
    source, sink = region_of[line.from_bus], region_of[line.to_bus]
    if isinstance(line, Branch) and line.is_coupler:
        cause = f"it has no reactance, so it cannot be a tie between {source} and {sink}"
        advice = "give it a reactance, or put its buses in one region with regions.csv"
        raise InputError.at(f"network, branch {line.id}", f"{cause}; {advice}")
    if isinstance(line, Branch):
        least, most = line.flow_limits_mw(base_mva)
        rating = math.inf if line.rating_mw is None else line.rating_mw
        return Tie(
            id=line.id,
            from_region=source,
            to_region=sink,
            reactance_pu=line.reactance_pu * line.tap * (TIE_BASE_MVA / base_mva),
            shift_rad=line.shift_rad,
            rating_mw=line.rating_mw,
            emergency_mw=line.emergency_mw if line.limit_after_loss_mw() > rating else None,
            min_flow_mw=least if least > -rating else None,
            max_flow_mw=most if most < rating else None,
        )
    return Tie(
        id=line.id,
        from_region=source,
        to_region=sink,
        kind="hvdc",
        min_flow_mw=line.min_mw,
        max_flow_mw=line.max_mw,
        loss_mw=line.loss_mw,
        loss_share=line.loss_share,
    )
