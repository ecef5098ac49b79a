"""A network from a PowSyBl network, so that flows are those of its DC load flow."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from tieline.errors import InputError
from tieline.messages.grid import Boundary, Branch, Link, Network
from tieline.messages.ties import TIE_BASE_MVA, HalfTie, in_series
from tieline_agent.names import quoted, some
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.notes import Notes, label
from tieline_agent.readers.powsybl.buses import Buses, Row, labels, rows_of
from tieline_agent.readers.powsybl.injections import links, units
from tieline_agent.readers.powsybl.psse import Records
from tieline_agent.readers.powsybl.ratings import Ratings

_BASE_MVA = TIE_BASE_MVA
_BALANCED_MW = 1.0
"""Each half of a tie has the other's flow as its load, so the two nearly cancel."""
_SIDES = {1: "ONE", 2: "TWO", 3: "THREE"}
_NOT_MODELLED = {"dc_lines": "DC grids", "voltage_source_converters": "DC grids"}
_IGNORED = {
    "voltage_angle_limits": "limits on voltage angles are ignored",
    "overload_management_systems": "overload management systems are ignored",
}


class Conversion:
    def __init__(self, name: str, model: Any, notes: Notes, psse: Records | None) -> None:
        self._name, self._model, self._notes, self._faults = name, model, notes, Faults()
        self._buses, self._ratings = Buses(model, notes, psse), Ratings(model, notes, psse)
        self._psse = psse
        self._dead: list[tuple[str, str]] = []
        """The buses at the ends of what is open."""

    def network(self) -> Network:
        self._check()
        boundaries: list[Boundary] = []
        branches = [*self._lines(), *self._transformers(), *self._windings()]
        branches += [*self._boundary_lines(boundaries), *self._switches()]
        own_units = list(units(self._model, self._buses, self._notes))
        hvdc = list(links(self._model, self._buses, self._notes, has_limits=not self._psse))
        self._faults.raise_any()
        lines: list[Branch | Link] = [*branches, *hvdc]
        halves = {one.branch for one in boundaries}
        fed = [unit.bus for unit in own_units] + [b.from_bus for b in branches if b.id in halves]
        buses = self._buses.all([(one.from_bus, one.to_bus) for one in lines], self._dead, fed)
        if not buses:
            cause = "nothing in it is in service; a CGMES model needs its SSH and TP files for that"
            raise InputError.at(self._name, cause)
        unrated = [one.id for one in branches if one.rating_mw is None and not one.is_switch]
        self._notes.add("they have no rating, and so no limit", *unrated)
        return Network(
            base_mva=_BASE_MVA,
            buses=buses,
            units=own_units,
            branches=branches,
            links=hvdc,
            boundaries=boundaries,
            notes=self._notes.lines(),
        )

    def _table(self, kind: str) -> dict[str, Row]:
        """Empty for a kind that this version of the library does not have."""
        get = getattr(self._model, f"get_{kind}", None)
        return rows_of(get(all_attributes=True)) if get else {}

    def _check(self) -> None:
        if self._model.get_validation_level().name != "STEADY_STATE_HYPOTHESIS":
            cause = "it has the equipment, but not its state: loads, outputs and tap positions"
            raise InputError.at(self._name, f"{cause}; for CGMES, add the SSH file")
        for kind, what in _NOT_MODELLED.items():
            if parts := self._table(kind):
                raise InputError.at(self._name, f"{what} are not modelled: {some(parts)}")
        for kind, remark in _IGNORED.items():
            self._notes.add(remark, *self._table(kind))
        shunts = self._table("shunt_compensators").items()
        lossy = [labels(row["name"], id)[0] for id, row in shunts if row["connected"] and row["g"]]
        self._notes.add(
            "the conductance of shunts is ignored, as in PowSyBl's DC load flow", *lossy
        )
        names = self._model.get_2_windings_transformers().name
        shifters = (
            labels(names.get(id), id)[0] for id in self._model.get_phase_tap_changers().index
        )
        self._notes.add("phase shifters are held at their present tap", *shifters)

    def _is_live(self, id: str, row: Row) -> bool:
        if self._buses.is_live(row, 1) and self._buses.is_live(row, 2):
            return True
        self._notes.add("branches that are left out, being open", labels(row["name"], id)[0])
        self._dead.append((row["bus_breaker_bus1_id"], row["bus_breaker_bus2_id"]))
        return False

    def _end(self, row: Row, side: int | str = "") -> tuple[int, float]:
        """The bus's number and its nominal voltage."""
        bus, level = row[f"bus_breaker_bus{side}_id"], row[f"voltage_level{side}_id"]
        return self._buses.number(bus), self._buses.voltage_kv(level)

    def _branch(self, id: str, row: Row, **fields: Any) -> Iterator[Branch]:
        with self._faults.gathering(f"{self._name}, branch {quoted(id)}"):
            yield Branch(id=id.strip(), name=label(row["name"] or row.get("elementName")), **fields)

    def _lines(self) -> Iterator[Branch]:
        for id, row in self._table("lines").items():
            if self._is_live(id, row):
                (source, kv1), (sink, kv2) = self._end(row, 1), self._end(row, 2)
                rating = self._ratings.of(id, ONE=kv1, TWO=kv2)._asdict()
                x = row["x"] * _BASE_MVA / (kv1 * kv2)
                yield from self._branch(
                    id, row, from_bus=source, to_bus=sink, reactance_pu=x, **rating
                )

    def _transformers(self) -> Iterator[Branch]:
        for id, row in self._table("2_windings_transformers").items():
            if self._is_live(id, row):
                (source, kv1), (sink, kv2) = self._end(row, 1), self._end(row, 2)
                fields = (
                    _winding(row, "", kv1, kv2) | self._ratings.of(id, ONE=kv1, TWO=kv2)._asdict()
                )
                yield from self._branch(id, row, from_bus=source, to_bus=sink, **fields)

    def _windings(self) -> Iterator[Branch]:
        """A branch from each of a transformer's three buses to its star point."""
        for id, row in self._table("3_windings_transformers").items():
            buses = {side: row[f"bus_breaker_bus{side}_id"] for side in _SIDES}
            live = [side for side in _SIDES if self._buses.is_live(row, side)]
            self._dead += [(buses[1], buses[2]), (buses[1], buses[3])] * (len(live) < 3)
            for side in _SIDES:
                name = f"{id.strip()} {side}"
                if side not in live:
                    self._notes.add("branches that are left out, being open", name)
                    continue
                source, kv = self._end(row, side)
                yield from self._branch(
                    name,
                    row,
                    aliases=labels(id, row["name"]),
                    from_bus=source,
                    to_bus=self._buses.add(f"{id.strip()} star", buses[live[0]]),
                    **_winding(row, side, kv, row["rated_u0"]),
                    **self._ratings.of(id, **{_SIDES[side]: kv})._asdict(),
                )

    def _switches(self) -> Iterator[Branch]:
        """Those between buses. In a node-breaker model, the others have already made the buses."""
        for id, row in self._table("switches").items():
            ends = row["bus_breaker_bus1_id"], row["bus_breaker_bus2_id"]
            if all(ends) and row["open"]:
                self._dead.append(ends)
            elif all(ends) and ends[0] != ends[1]:
                source, sink = map(self._buses.number, ends)
                kv = self._buses.voltage_kv(row["voltage_level_id"])
                amperes = float(label(row.get("currentLimit")) or 0)  # UCTE rates its couplers.
                rating_mw = math.sqrt(3) * kv * amperes / 1000 if amperes > 0 else None
                yield from self._branch(
                    id,
                    row,
                    is_switch=True,
                    from_bus=source,
                    to_bus=sink,
                    reactance_pu=0,
                    rating_mw=rating_mw,
                )

    def _boundary_lines(self, boundaries: list[Boundary]) -> Iterator[Branch]:
        """Adds to `boundaries`. Two halves that the file pairs become one branch."""
        halves = self._table("boundary_lines")
        for id, row in sorted(self._table("tie_lines").items()):  # They come in any order.
            pair = {
                row[key]: halves.pop(row[key]) for key in ("boundary_line1_id", "boundary_line2_id")
            }
            yield from self._tie_line(id, row, pair)
        live = {id: row for id, row in halves.items() if row["connected"]}
        opened = (labels(row["name"], id)[0] for id, row in halves.items() if id not in live)
        self._notes.add("branches that are left out, being open", *opened)
        made = self._table("boundary_lines_generation")
        uses = Counter(label(row["pairing_key"]) for row in live.values())
        for id, row in live.items():
            half, (bus, kv), point = self._half(id, row), self._end(row), label(row["pairing_key"])
            fixed_mw = row["p0"] - made.get(id, {}).get("target_p", 0)
            if point and uses[point] == 1:
                boundaries.append(Boundary(id=point, branch=id.strip(), half=half))
            else:
                remark = "held at their present exchange, with no boundary point of their own"
                self._notes.add(remark, labels(row["name"], id)[0])
            yield from self._branch(
                id,
                row,
                from_bus=bus,
                to_bus=self._buses.add(f"{id.strip()} end", row["bus_breaker_bus_id"], fixed_mw),
                reactance_pu=row["x"] * _BASE_MVA / kv**2,
                rating_mw=half.rating_mw,
                emergency_mw=half.emergency_mw,
            )

    def _half(self, id: str, row: Row) -> HalfTie:
        kv = self._buses.voltage_kv(row["voltage_level_id"])
        rating = self._ratings.of(id, NONE=kv)._asdict()
        return HalfTie(reactance_ohm=row["x"], voltage_kv=kv, **rating)

    def _tie_line(self, id: str, row: Row, pair: dict[str, Row]) -> Iterator[Branch]:
        one, other = pair.values()
        ends = {
            "bus_breaker_bus1_id": one["bus_breaker_bus_id"],
            "bus_breaker_bus2_id": other["bus_breaker_bus_id"],
        }
        if self._is_live(id, row | ends):
            halves = [self._half(*half) for half in pair.items()]
            if abs(one["p0"] + other["p0"]) > _BALANCED_MW:
                remark = "a load or an output at the boundary point of a whole tie is ignored"
                self._notes.add(remark, label(row["pairing_key"]))
            yield from self._branch(
                id,
                row,
                aliases=labels(row["pairing_key"], *pair, one["name"], other["name"]),
                from_bus=self._end(one)[0],
                to_bus=self._end(other)[0],
                **in_series(*halves),
            )


def _winding(row: Row, side: int | str, near_kv: float, far_kv: float) -> dict[str, float]:
    """At its present taps. The reactance is on the far side of the ideal transformer."""
    return {
        "reactance_pu": row[f"x{side}_at_current_tap"] * _BASE_MVA / far_kv**2,
        "tap": far_kv / (near_kv * row[f"rho{side}"]),
        "shift_rad": 0.0 - math.radians(row[f"alpha{side}"]),
    }
