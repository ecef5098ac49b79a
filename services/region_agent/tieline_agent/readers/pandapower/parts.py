"""The parts of a pandapower network that are in service."""

import math
from collections.abc import Iterator
from typing import Any

from tieline_agent.readers.faults import Faults
from tieline_agent.readers.neighbours import cut_off
from tieline_agent.readers.notes import Notes

_ENDS = {
    "line": ("from_bus", "to_bus"),
    "impedance": ("from_bus", "to_bus"),
    "dcline": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
_SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}


def number(row: Any, column: str, default: float) -> float:
    value = row.get(column)
    return default if value is None or math.isnan(value) else float(value)


class Parts:
    def __init__(self, name: str, tables: dict[str, Any], notes: Notes) -> None:
        self._name, self.tables, self.notes, self.faults = name, tables, notes, Faults()
        self.buses = tables["bus"][tables["bus"].in_service].sort_index()
        self._live = set(self.buses.index)
        self.unsupplied: set[int] = set()
        """Buses that only an open switch or something out of service joins to any supply."""
        self.unsupplied = self._cut_off()

    def place(self, part: str) -> str:
        return f"{self._name}, {part}"

    def rows(self, table: str, *ends: str) -> Iterator[tuple[int, Any, list[int]]]:
        """Those in service at buses in service, with those buses."""
        for index, row in self.tables[table].to_dict("index").items():
            if not row["in_service"]:
                continue
            buses = [int(row[end]) for end in ends]
            if not self._live.issuperset(buses):
                self.notes.add(
                    "left out, being at a bus that is out of service", f"{table} {index}"
                )
            elif len(ends) == 1 and buses[0] in self.unsupplied:
                part = f"{table} {index} ({number(row, 'p_mw', number(row, 'ps_mw', 0)):g} MW)"
                self.notes.add("left out, being cut off from every ext_grid and gen", part)
            else:
                yield index, row, buses

    def _cut_off(self) -> set[int]:
        switches = self.tables["switch"].to_dict("records")
        opened = {
            (_SWITCHED.get(one["et"]), one["element"], one["bus"])
            for one in switches
            if not one["closed"]
        }
        joints = [
            (one["bus"], one["element"], one["closed"]) for one in switches if one["et"] == "b"
        ]
        for table, ends in _ENDS.items():
            for index, row in self.tables[table].to_dict("index").items():
                for bus in (row[end] for end in ends):
                    is_closed = row["in_service"] and (table, index, bus) not in opened
                    joints.append((bus, (table, index), is_closed))
        dead_buses = set(self.tables["bus"].index) - self._live
        live = [(a, b) for a, b, closed in joints if closed and dead_buses.isdisjoint((a, b))]
        sources = [bus for table in ("ext_grid", "gen") for _, _, (bus,) in self.rows(table, "bus")]
        return cut_off(sources, live, [(a, b) for a, b, _ in joints]) & self._live
