"""Buses, branches, units and links from a pandapower network and its internal PYPOWER case."""

import math
from collections.abc import Iterator
from typing import Any

from tieline.messages.grid import Branch, Bus, Link, Network, PiecewiseCost, PolynomialCost, Unit
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.notes import Notes, label

UNITS = ("ext_grid", "gen", "sgen", "storage")
_F_BUS, _T_BUS, _BR_X, _TAP, _SHIFT = 0, 1, 3, 8, 9
_GS = 4
_WINDINGS = ("hv", "mv", "lv")


def _number(row: Any, column: str, default: float) -> float:
    value = row.get(column)
    return default if value is None or math.isnan(value) else float(value)


class Conversion:
    """Buses keep their index. Those that pandapower adds, such as star points, follow the last."""

    def __init__(
        self, name: str, net: Any, case: Any, tables: dict[str, Any], notes: Notes
    ) -> None:
        self._name, self._net, self._tables, self._notes = name, net, tables, notes
        self._case = case
        """What `to_ppc` gives: only the buses and branches in service."""
        self._faults, self._node = Faults(), net._pd2ppc_lookups["bus"]
        self._live = tables["bus"][tables["bus"].in_service].sort_index()
        self._bus_of: dict[int, int] = {}
        self._spare = int(tables["bus"].index.max())

    def network(self) -> Network:
        buses = self._buses()
        branches = list(self._branches(buses))
        units = [unit for table in UNITS for unit in self._units(table)]
        links = list(self._links())
        self._faults.raise_any()
        return Network(
            base_mva=self._case["baseMVA"],
            buses=list(buses.values()),
            units=units,
            branches=branches,
            links=links,
            notes=self._notes.lines(),
        )

    def _rows(self, table: str, *ends: str) -> Iterator[tuple[int, Any, list[int]]]:
        """Those in service at buses in service, with those buses."""
        for index, row in self._tables[table].to_dict("index").items():
            if row["in_service"] and all(row[end] in self._live.index for end in ends):
                yield index, row, [self._bus_of[self._node[row[end]]] for end in ends]

    def _buses(self) -> dict[int, Bus]:
        zones = {at: label(zone) for at, zone in self._live.zone.items()}
        first: dict[int, Any] = {}
        for index, row in self._live.to_dict("index").items():
            kept = self._bus_of.setdefault(self._node[index], index)
            first.setdefault(kept, row)
            if kept != index:
                self._notes.add("merged by closed switches", f"bus {index} into {kept}")
                if zones[kept] != zones[index]:
                    cause = f"a closed switch joins it to bus {kept} of another zone; use a line"
                    self._faults.add(f"{self._name}, bus {index}", cause)
        if any(zones.values()) and (bare := [bus for bus, zone in zones.items() if not zone]):
            self._notes.add("zones are ignored, as these buses have none", *bare)
            zones = dict.fromkeys(zones)
        load_mw = dict.fromkeys(first, 0.0)
        for table, column in (("load", "p_mw"), ("ward", "ps_mw")):
            for index, row, (bus,) in self._rows(table, "bus"):
                load_mw[bus] += row[column] * _number(row, "scaling", 1)
                if row.get("controllable") is True:
                    self._notes.add("controllable loads are held at p_mw", index)
        return {
            bus: Bus(
                id=bus,
                name=label(row["name"]),
                region=(zone := zones[bus]) and zone.removesuffix(".0"),
                load_mw=load_mw[bus],
                shunt_mw=self._case["bus"][self._node[bus], _GS].real,
            )
            for bus, row in first.items()
        }

    def _branches(self, buses: dict[int, Bus]) -> Iterator[Branch]:
        """Adds to `buses`."""
        in_service = self._case["internal"]["branch_is"]
        position = in_service.cumsum() - 1
        for table, (start, stop) in self._net._pd2ppc_lookups["branch"].items():
            rows = list(self._net[table].to_dict("index").items())
            if table == "switch":
                rows = [
                    one
                    for one, is_branch in zip(rows, self._net._impedance_bb_switches, strict=True)
                    if is_branch
                ]
            for at in in_service[start:stop].nonzero()[0]:
                values = self._case["branch"][position[start + at]].real
                nodes = [int(values[end]) for end in (_F_BUS, _T_BUS)]
                winding, (index, row) = at // len(rows), rows[at % len(rows)]
                name = f"{table} {index}" + f" {_WINDINGS[winding]}" * (table == "trafo3w")
                ends = self._ends(nodes, buses)
                with self._faults.gathering(f"{self._name}, {name}"):
                    yield Branch(
                        id=name,
                        name=label(row["name"]),
                        from_bus=ends[0],
                        to_bus=ends[1],
                        reactance_pu=values[_BR_X],
                        tap=values[_TAP] or 1.0,
                        shift_rad=math.radians(values[_SHIFT]),
                        rating_mw=self._rating_mw(table, row, _WINDINGS[winding]),
                    )

    def _ends(self, nodes: list[int], buses: dict[int, Bus]) -> list[int]:
        for node, other in (nodes, nodes[::-1]):
            if node not in self._bus_of:
                near = buses.get(self._bus_of.get(other, -1)) or next(iter(buses.values()))
                self._spare = self._bus_of[node] = self._spare + 1
                buses[self._spare] = Bus(id=self._spare, region=near.region)
        return [self._bus_of[node] for node in nodes]

    def _rating_mw(self, table: str, row: Any, winding: str) -> float | None:
        size = _number(
            row, {"trafo": "sn_mva", "trafo3w": f"sn_{winding}_mva"}.get(table, ""), math.inf
        )
        if table == "line":
            kv = self._tables["bus"].vn_kv[row["from_bus"]]
            size = math.sqrt(3) * kv * _number(row, "max_i_ka", math.inf)
        size *= _number(row, "parallel", 1) * _number(row, "df", 1)
        size *= _number(row, "max_loading_percent", 100) / 100
        return size if 0 < size < math.inf else None

    def _units(self, table: str) -> Iterator[Unit]:
        for index, row, (bus,) in self._rows(table, "bus"):
            name, now = f"{table} {index}", _number(row, "p_mw", 0) * _number(row, "scaling", 1)
            free = table == "ext_grid" or row.get("slack") is True
            low, high = (-math.inf, math.inf) if free else (now, now)
            if table == "storage":
                self._notes.add("storage is not modelled, and is held at p_mw", name)
                low = high = -now
            elif free or (
                flag if isinstance(flag := row.get("controllable"), bool) else table == "gen"
            ):
                low, high = _number(row, "min_p_mw", low), _number(row, "max_p_mw", high)
            if low == high and table != "storage":
                self._notes.add("held at one output, unless the renewables' table names them", name)
            least, most = self._notes.bounded_mw(name, low, high)
            with self._faults.gathering(f"{self._name}, {name}"):
                yield Unit(
                    id=name,
                    name=label(row["name"]),
                    kind=label(row.get("type")) or table,
                    bus=bus,
                    min_mw=least,
                    max_mw=most,
                    cost=self._cost(table, index),
                )

    def _cost(self, table: str, index: int) -> PolynomialCost | PiecewiseCost | None:
        """None for a curve that a linear programme cannot hold."""
        polynomial, piecewise = (
            (one := self._tables[costs])[(one.et == table) & (one.element == index)]
            for costs in ("poly_cost", "pwl_cost")
        )
        try:
            for row in polynomial.itertuples():
                terms = row.cp0_eur, row.cp1_eur_per_mw, row.cp2_eur_per_mw2
                return PolynomialCost(fixed=terms[0], linear=terms[1], quadratic=terms[2])
            for segments in piecewise[piecewise.power_type == "p"].points:
                points = [(segments[0][0], segments[0][0] * segments[0][2])]
                for start, end, price in segments:
                    points.append((end, points[-1][1] + (end - start) * price))
                return PiecewiseCost(points=points)
        except ValueError:
            pass
        return None

    def _links(self) -> Iterator[Link]:
        for index, row, ends in self._rows("dcline", "from_bus", "to_bus"):
            source, sink = ends if row["p_mw"] >= 0 else ends[::-1]
            with self._faults.gathering(f"{self._name}, dcline {index}"):
                yield Link(
                    id=f"dcline {index}",
                    from_bus=source,
                    to_bus=sink,
                    min_mw=0,
                    max_mw=_number(row, "max_p_mw", abs(row["p_mw"])),
                    loss_mw=row["loss_mw"],
                    loss_share=row["loss_percent"] / 100,
                )
