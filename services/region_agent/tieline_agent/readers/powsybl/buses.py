"""Buses, with their loads and regions, from a PowSyBl network's bus-breaker view."""

import re
from collections import defaultdict
from hashlib import sha256
from typing import Any

from tieline.messages.grid import Bus, Load
from tieline_agent.readers.neighbours import cut_off, with_neighbours_regions
from tieline_agent.readers.notes import Notes, label
from tieline_agent.readers.powsybl.psse import Records

Row = dict[str, Any]


def rows_of(table: Any) -> dict[str, Row]:
    return dict(table.to_dict("index"))


def labels(*texts: object) -> list[str]:
    """These formats pad ids and names with spaces, which no table can keep."""
    return list(dict.fromkeys(filter(None, map(label, texts))))


class Buses:
    """Only those at which something is in service. Each is numbered when it is first asked for."""

    def __init__(self, model: Any, notes: Notes, psse: Records | None) -> None:
        self._model, self._notes, self._psse = model, notes, psse
        self._rows = rows_of(model.get_bus_breaker_view_buses(all_attributes=True))
        self._levels = rows_of(model.get_voltage_levels(all_attributes=True))
        self._number: dict[str, int] = {}
        self._taken: set[int] = set()
        self._added: dict[str, tuple[str, float]] = {}
        """Star points and boundary points: the bus beside each, and its fixed demand."""

    def is_live(self, row: Row, side: int | str = "") -> bool:
        """Whether a part is connected there, to a bus that is in service."""
        is_dead = self._psse and row[f"bus_breaker_bus{side}_id"] in self._psse.dead
        return bool(row[f"connected{side}"] and not is_dead)

    def voltage_kv(self, level: str) -> float:
        return float(self._levels[level]["nominal_v"])

    def number(self, id: str) -> int:
        """PSS/E's own. Other formats have none, so it is drawn from the id: it then stays the same
        in the next export, and no small number in a table can hit a bus by chance."""
        if id not in self._number:
            own = re.fullmatch(r"B?([1-9][0-9]{0,7})", id)
            number = (
                int(own[1])
                if own
                else 10**8 + int.from_bytes(sha256(id.encode()).digest()) % (9 * 10**8)
            )
            while number in self._taken:
                number += 10**9
            self._number[id] = number
            self._taken.add(number)
        return self._number[id]

    def add(self, id: str, beside: str, fixed_mw: float = 0.0) -> int:
        self._added[id] = beside, fixed_mw
        return self.number(id)

    def all(
        self, live: list[tuple[int, int]], dead: list[tuple[str, str]], fed: list[int]
    ) -> list[Bus]:
        """`live` and `dead` join buses, and `fed` are those with a unit or a half tie."""
        loads = self._loads(live, dead, fed)
        own = {id: row for id, row in self._rows.items() if id in self._number}
        area, region = self._places(own, live)
        sections = self._busbar_sections()
        found = {}
        for id, row in own.items():
            is_computed = self._levels[row["voltage_level_id"]]["topology_kind"] == "NODE_BREAKER"
            given = [*sections[id], id] if is_computed else [row["name"], id]
            name, *aliases = labels(*given, row.get("geographicalName"))
            found[id] = Bus(
                id=(number := self._number[id]),
                name=name,
                aliases=aliases[:100],
                area=area.get(id, 1),
                region=region[number],
                load_mw=sum(load.mw for load in loads[id]),
                shunt_mw=row.get("fictitious_p0", 0),
                loads=loads[id],
            )
        for id, (beside, fixed_mw) in self._added.items():
            near = found[beside]
            found[id] = Bus(
                id=self._number[id],
                name=label(id),
                area=near.area,
                region=near.region,
                shunt_mw=fixed_mw,
            )
        return list(found.values())

    def _loads(
        self, live: list[tuple[int, int]], dead: list[tuple[str, str]], fed: list[int]
    ) -> dict[str, list[Load]]:
        def known(id: str) -> int | str:
            return self._number.get(id, id)

        joined: list[tuple[int | str, int | str]] = list(live)
        unsupplied = cut_off(fed, joined, [(known(one), known(other)) for one, other in dead])
        loads: dict[str, list[Load]] = defaultdict(list)
        for id, row in rows_of(self._model.get_loads(all_attributes=True)).items():
            bus = row["bus_breaker_bus_id"]
            if self.is_live(row) and known(bus) not in unsupplied:
                self.number(bus)
                loads[bus].append(Load(id=id.strip(), name=label(row["name"]), mw=row["p0"]))
            elif row["p0"]:
                part = f"{label(row['name']) or id.strip()} ({row['p0']:g} MW)"
                self._notes.add("loads that are left out, being switched off or cut off", part)
        return loads

    def _busbar_sections(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = defaultdict(list)
        for id, row in rows_of(self._model.get_busbar_sections(all_attributes=True)).items():
            found[row["bus_breaker_bus_id"]] += [row["name"], id]
        return found

    def _places(
        self, own: dict[str, Row], live: list[tuple[int, int]]
    ) -> tuple[dict[str, int], dict[int, str | None]]:
        """Areas by id, and regions by number. Countries count, unless control areas say more."""
        if self._psse and own.keys() <= self._psse.area.keys():
            return self._psse.area, {self._number[id]: None for id in own}
        model = self._model
        country = model.get_substations().country.to_dict()
        areas = rows_of(model.get_areas().query("area_type == 'ControlArea'"))
        members = model.get_areas_voltage_levels().voltage_level_id.items()
        area_of_level = {level: area for area, level in members if area in areas}
        countries = {
            id: country.get(self._levels[row["voltage_level_id"]]["substation_id"]) or None
            for id, row in own.items()
        }
        named = {id: area_of_level.get(row["voltage_level_id"]) for id, row in own.items()}
        numbers = {
            id: int(found[1])
            for id, area in named.items()
            if (found := re.fullmatch(r"A([0-9]{1,9})", area or ""))
        }
        regions: dict[str, str | None] = countries
        if len({*named.values()} - {None}) > len({*countries.values()} - {None}):
            regions = {
                id: str(numbers[id])
                if id in numbers
                else area and labels(areas[area]["name"], area)[0]
                for id, area in named.items()
            }
        names = {self._number[id]: labels(row["name"], id)[0] for id, row in own.items()}
        by_number = {self._number[id]: region for id, region in regions.items()}
        return numbers, with_neighbours_regions(by_number, live, names, self._notes)
