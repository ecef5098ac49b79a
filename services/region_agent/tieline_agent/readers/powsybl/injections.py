"""Units and HVDC links from a PowSyBl network."""

import math
from collections.abc import Iterator
from typing import Any

from tieline.messages.grid import Link, Unit
from tieline_agent.readers.notes import Notes, label
from tieline_agent.readers.powsybl.buses import Buses, Row, labels, rows_of

_RENEWABLE = ("WIND", "SOLAR")
_NO_LIMIT_MW = 9999
"""What PSS/E and UCTE have where none is given."""


def units(model: Any, buses: Buses, notes: Notes) -> Iterator[Unit]:
    generators = rows_of(model.get_generators(all_attributes=True))
    for id, row in (generators | rows_of(model.get_batteries(all_attributes=True))).items():
        shown, source = labels(row["name"], id)[0], row.get("energy_source", "BATTERY")
        if not buses.is_live(row):
            notes.add("units that are left out, being switched off", shown)
            continue
        low, high = row["min_p"], row["max_p"]
        if id not in generators:
            notes.add("batteries are held at their output, as the file gives no energy", shown)
            low = high = row["target_p"]
        if low <= -_NO_LIMIT_MW:
            notes.add("they have no minimum, and may run down to zero; give min_mw", shown)
            low = min(0.0, row["target_p"], high)
        elif low < 0 and id in generators:
            notes.add("they may draw power, as their minimum is below zero", shown)
        if high >= _NO_LIMIT_MW:
            notes.add("they have no maximum; give max_mw in the units table", shown)
        low, high = notes.bounded_mw(shown, low, high)
        yield Unit(
            id=id.strip(),
            name=label(row["name"]),
            kind=None if source == "OTHER" else source.lower(),
            bus=buses.number(row["bus_breaker_bus_id"]),
            min_mw=low,
            max_mw=high,
            renewable=source in _RENEWABLE or None,
        )


def links(model: Any, buses: Buses, notes: Notes, has_limits: bool) -> Iterator[Link]:
    """One with losses becomes two, one for each way, or it would make power running backwards."""
    stations = rows_of(model.get_vsc_converter_stations(all_attributes=True))
    stations |= rows_of(model.get_lcc_converter_stations(all_attributes=True))
    ranges = rows_of(model.get_extensions("hvdcOperatorActivePowerRange"))
    droops = rows_of(model.get_extensions("hvdcAngleDroopActivePowerControl"))
    for id, row in rows_of(model.get_hvdc_lines(all_attributes=True)).items():
        ends, name = [stations[row[f"converter_station{side}_id"]] for side in (1, 2)], id.strip()
        if not all(map(buses.is_live, ends)):
            notes.add("branches that are left out, being open", name)
            continue
        if droops.get(id, {}).get("enabled"):
            notes.add(
                "scheduled like any HVDC link, though the file has them follow the angles", name
            )
        allowed = ranges.get(id, {})
        ways = ("opr_from_cs1_to_cs2", "opr_from_cs2_to_cs1")
        there_mw, back_mw = (float(min(row["max_p"], allowed.get(way, math.inf))) for way in ways)
        if not has_limits:  # pypowsybl makes one up.
            set_mw = abs(row["target_p"])
            is_forward = row["converters_mode"].startswith("SIDE_1_RECTIFIER")
            there_mw, back_mw = (set_mw, 0.0) if is_forward else (0.0, set_mw)
            remark = "no limit of these HVDC links is read, so they carry at most their set point"
            notes.add(remark, f"{name} ({set_mw:g} MW)")
        least_mw, most_mw = notes.bounded_mw(name, -back_mw, there_mw)
        one, other = (buses.number(end["bus_breaker_bus_id"]) for end in ends)
        share, aliases = _loss_share(row, ends), labels(id, row["name"])
        yield Link(
            id=name,
            aliases=aliases,
            from_bus=one,
            to_bus=other,
            min_mw=0 if share else least_mw,
            max_mw=most_mw,
            loss_share=share,
        )
        if share and least_mw:
            notes.add("HVDC links with losses get a second one for the way back", f"{name} back")
            yield Link(
                id=f"{name} back",
                aliases=aliases,
                from_bus=other,
                to_bus=one,
                min_mw=0,
                max_mw=-least_mw,
                loss_share=share,
            )


def _loss_share(line: Row, stations: list[Row]) -> float:
    """Of the converters, and of the resistance at the set point, or else at half the limit."""
    first, second = (1 - station["loss_factor"] / 100 for station in stations)
    flow_mw = first * (abs(line["target_p"]) or min(line["max_p"], _NO_LIMIT_MW) / 2)
    return float(1 - first * second * max(0.5, 1 - line["r"] * flow_mw / line["nominal_v"] ** 2))
