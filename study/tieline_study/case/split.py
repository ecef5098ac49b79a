"""Divide a whole system into what each operator, and the coordinator, would hold."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from tieline.messages.grid import Border, Branch, Forecast, Link, Network, TieEnd
from tieline.messages.register import Register
from tieline.messages.ties import TIE_BASE_MVA, Tie
from tieline_agent.model.columns import totals_of
from tieline_agent.model.demand import demand_mw
from tieline_agent.readers.tables.border import COLUMNS, GROUP
from tieline_study.case.data import CaseData
from tieline_study.case.files import write_forecast, write_table, write_text

FIRST_AGENT_PORT = 8101


@dataclass(frozen=True)
class RegionInputs:
    """All that one operator holds."""

    network: Network
    border: Border
    forecast: Forecast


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
        regions[name] = RegionInputs(own, Border(ties=ends), _own_forecast(case, own))
    return Split(regions, [_tie(line, region_of, network.base_mva) for line in crossing])


def tie_lines(network: Network) -> list[Branch | Link]:
    """The branches, then the HVDC links, that join two regions."""
    area = {bus.id: bus.region_name for bus in network.buses}
    lines: list[Branch | Link] = [*network.branches, *network.links]
    return [line for line in lines if area[line.from_bus] != area[line.to_bus]]


def write_split(split: Split, folder: Path) -> None:
    """Write a folder named after each region, and the coordinator's register.json."""
    for name, inputs in split.regions.items():
        own = folder / folder_name(name)
        write_text(own / "network.json", inputs.network.model_dump_json(indent=2) + "\n")
        _write_ties(own / "ties.csv", inputs.border.ties)
        write_forecast(own, inputs.forecast)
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


def _write_ties(path: Path, ties: list[TieEnd]) -> None:
    header = (*COLUMNS, GROUP) if any(tie.group for tie in ties) else COLUMNS
    rows = [(tie.id, tie.bus, tie.neighbour, tie.group or "")[: len(header)] for tie in ties]
    write_table(path, [header, *rows])


def _own_network(network: Network, buses: set[int]) -> Network:
    return Network(
        base_mva=network.base_mva,
        buses=[bus for bus in network.buses if bus.id in buses],
        units=[unit for unit in network.units if unit.bus in buses],
        branches=[line for line in network.branches if {line.from_bus, line.to_bus} <= buses],
        links=[line for line in network.links if {line.from_bus, line.to_bus} <= buses],
    )


def _own_forecast(case: CaseData, own: Network) -> Forecast:
    """A total that reaches into another region gives way to the own buses' shares of it."""
    forecast, buses = case.forecast, {bus.id for bus in own.buses}
    others = {
        total for bus in case.network.buses if bus.id not in buses for total in totals_of(bus)
    }
    ours = {name for bus in own.buses for name in (str(bus.id), *totals_of(bus))} - others
    loads = {name: mw for name, mw in forecast.load_mw.items() if name in ours}
    cut = others & forecast.load_mw.keys()
    if sharing := {bus.id for bus in own.buses if bus.load_mw and cut & {*totals_of(bus)}}:
        for bus, mw in zip(case.network.buses, demand_mw(case.network, forecast).T, strict=True):
            if bus.id in sharing:
                loads.setdefault(str(bus.id), (mw - bus.shunt_mw).tolist())
    units = {unit.id for unit in own.units}
    return Forecast(
        horizon=forecast.horizon,
        load_mw=loads,
        available_mw={name: mw for name, mw in forecast.available_mw.items() if name in units},
    )


def _tie(line: Branch | Link, region_of: Mapping[int, str], base_mva: float) -> Tie:
    source, sink = region_of[line.from_bus], region_of[line.to_bus]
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
