"""Buses, branches and links from a pandapower network and its internal PYPOWER case."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import Any

from tieline.messages.grid import Branch, Bus, Link, Network
from tieline_agent.readers.neighbours import area_of
from tieline_agent.readers.notes import Notes, label
from tieline_agent.readers.pandapower import units
from tieline_agent.readers.pandapower.parts import Parts, number

_F_BUS, _T_BUS, _BR_X, _TAP, _SHIFT = 0, 1, 3, 8, 9
_GS = 4
_WINDINGS = ("hv", "mv", "lv")
_BUS_COLUMNS = ("from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus", "bus", "element")
_LOADING, _LOADING_AFTER_LOSS = "max_loading_percent", "max_loading_percent_nminus1"


def _share_mw(size_mw: float, percent: float) -> float | None:
    return mw if 0 < (mw := size_mw * (percent / 100)) < math.inf else None


class Conversion:
    """Buses keep their index. Those that pandapower adds, such as star points, follow the last."""

    def __init__(
        self, name: str, net: Any, case: Any, tables: dict[str, Any], notes: Notes
    ) -> None:
        self._net, self._parts, self._notes = net, Parts(name, tables, notes), notes
        self._case = case
        """What `to_ppc` gives: only the buses and branches in service."""
        self._node = net._pd2ppc_lookups["bus"]
        """By bus: its row in that case, which buses that closed switches join have in common."""
        self._bus_of: dict[int, int] = {}
        """By such a row: its first bus."""
        self._spare = int(tables["bus"].index.max())

    def network(self) -> Network:
        parts, buses = self._parts, self._buses()
        branches, costs = [*self._branches(buses), *self._switches(buses)], units.costs(parts)
        own_units, storage = list(units.units(parts, costs)), list(units.storage(parts, costs))
        links = list(self._links())
        parts.faults.raise_any()
        return Network(
            base_mva=self._case["baseMVA"],
            buses=list(buses.values()),
            units=own_units,
            branches=branches,
            links=links,
            storage=storage,
            notes=self._notes.lines(),
        )

    def _buses(self) -> dict[int, Bus]:
        live = self._parts.buses.to_dict("index")
        zones = {at: _whole(label(row["zone"])) for at, row in live.items()}
        if any(zones.values()) and (bare := [bus for bus, zone in zones.items() if not zone]):
            self._notes.add("zones are ignored, as these buses have none", *bare)
            zones = dict.fromkeys(zones)
        areas = {at: _whole(label(row.get("area"))) for at, row in live.items()}
        if any(areas.values()) and not all(one and one.isdecimal() for one in areas.values()):
            self._notes.say("the column area is ignored, as not every bus has a number there")
            areas = dict.fromkeys(areas)
        load_mw = dict.fromkeys(live, 0.0)
        for table, column in (("load", "p_mw"), ("ward", "ps_mw")):
            for index, row, (bus,) in self._parts.rows(table, "bus"):
                if math.isnan(mw := number(row, column, math.nan)):
                    self._parts.faults.add(
                        self._parts.place(f"{table} {index}"), f"it has no {column}"
                    )
                else:
                    load_mw[bus] += mw * number(row, "scaling", 1)
        shunt_mw = self._shunts_mw(live)
        return {
            bus: Bus(
                id=bus,
                name=label(row["name"]),
                area=area_of(areas[bus] or zones[bus]),
                region=zones[bus],
                load_mw=load_mw[bus],
                shunt_mw=shunt_mw.get(bus, 0),
            )
            for bus, row in live.items()
        }

    def _shunts_mw(self, live: dict[int, Any]) -> dict[int, float]:
        """Those of buses that are merged are at the first of them."""
        for bus in live:
            self._bus_of.setdefault(self._node[bus], bus)
        return {
            bus: self._case["bus"][node, _GS].real
            for node, bus in self._bus_of.items()
            if bus not in self._parts.unsupplied and node < len(self._case["bus"])
        }

    def _switches(self, buses: dict[int, Bus]) -> Iterator[Branch]:
        """The closed ones between buses, unless they have an impedance."""
        for index, row in self._parts.tables["switch"].to_dict("index").items():
            ends, name = (int(row["bus"]), int(row["element"])), f"switch {index}"
            is_live = row["et"] == "b" and row["closed"] and all(end in buses for end in ends)
            if not is_live or number(row, "z_ohm", 0) > 0:
                continue
            self._notes.add("merged by closed switches", f"bus {max(ends)} into {min(ends)}")
            if buses[ends[0]].region_name != buses[ends[1]].region_name:
                cause = f"it is closed, and joins buses {ends[0]} and {ends[1]} of two zones"
                self._parts.faults.add(self._parts.place(name), f"{cause}; use a line")
            yield Branch(
                id=name,
                name=label(row["name"]),
                is_switch=True,
                from_bus=ends[0],
                to_bus=ends[1],
                reactance_pu=0,
                rating_mw=_share_mw(self._size_mw("switch", row, ""), 100),
            )

    def _branches(self, buses: dict[int, Bus]) -> Iterator[Branch]:
        """Adds to `buses`."""
        in_service = self._case["internal"]["branch_is"]
        position = in_service.cumsum() - 1
        for table, (start, stop) in self._net._pd2ppc_lookups["branch"].items():
            rows = list(self._net[table].to_dict("index").items())
            if table == "switch":
                rows = list(compress(rows, self._net._impedance_bb_switches))
            for at in in_service[start:stop].nonzero()[0]:
                values = self._case["branch"][position[start + at]].real
                nodes = [int(values[end]) for end in (_F_BUS, _T_BUS)]
                winding, (index, row) = _WINDINGS[at // len(rows)], rows[at % len(rows)]
                name, has_windings = f"{table} {index}", table == "trafo3w"
                own = (
                    [row[f"{winding}_bus"]]
                    if has_windings
                    else [row[c] for c in _BUS_COLUMNS if c in row]
                )
                ends, size_mw = self._ends(nodes, own, buses), self._size_mw(table, row, winding)
                with self._parts.faults.gathering(self._parts.place(name)):
                    yield Branch(
                        id=f"{name} {winding}" if has_windings else name,
                        name=label(row["name"]),
                        aliases=[name] * has_windings,
                        from_bus=ends[0],
                        to_bus=ends[1],
                        reactance_pu=values[_BR_X],
                        tap=values[_TAP] or 1.0,
                        shift_rad=math.radians(values[_SHIFT]),
                        rating_mw=_share_mw(size_mw, number(row, _LOADING, 100)),
                        emergency_mw=_share_mw(size_mw, number(row, _LOADING_AFTER_LOSS, 0)),
                    )

    def _ends(self, nodes: list[int], own: list[int], buses: dict[int, Bus]) -> list[int]:
        """`own` are the buses that the table gives, in their order."""
        for node, other in (nodes, nodes[::-1]):
            if node not in self._bus_of:
                near = buses.get(self._bus_of.get(other, -1)) or next(iter(buses.values()))
                self._spare = self._bus_of[node] = self._spare + 1
                buses[self._spare] = Bus(id=self._spare, area=near.area, region=near.region)
        return [
            int(bus) if bus in buses and self._node[bus] == node else self._bus_of[node]
            for node, bus in zip(nodes, (own[0], own[-1]), strict=True)
        ]

    def _size_mw(self, table: str, row: Any, winding: str) -> float:
        size = number(
            row, {"trafo": "sn_mva", "trafo3w": f"sn_{winding}_mva"}.get(table, ""), math.inf
        )
        if table in ("line", "switch"):
            bus, current = ("from_bus", "max_i_ka") if table == "line" else ("bus", "in_ka")
            kv = self._parts.tables["bus"].vn_kv[row[bus]]
            size = math.sqrt(3) * kv * number(row, current, math.inf)
        return size * (number(row, "parallel", 1) * number(row, "df", 1))

    def _links(self) -> Iterator[Link]:
        for index, row, ends in self._parts.rows("dcline", "from_bus", "to_bus"):
            name, (source, sink) = f"dcline {index}", ends if row["p_mw"] >= 0 else ends[::-1]
            if math.isnan(number(row, "max_p_mw", math.nan)):
                self._notes.add("they have no max_p_mw, and are held to their present p_mw", name)
            with self._parts.faults.gathering(self._parts.place(name)):
                yield Link(
                    id=name,
                    from_bus=source,
                    to_bus=sink,
                    min_mw=0,
                    max_mw=self._notes.bounded_mw(
                        name, 0, number(row, "max_p_mw", abs(row["p_mw"]))
                    )[1],
                    loss_mw=row["loss_mw"],
                    loss_share=row["loss_percent"] / 100,
                )


def _whole(text: str | None) -> str | None:
    """A column of numbers that has had gaps holds 2.0 for 2."""
    return text and text.removesuffix(".0")
