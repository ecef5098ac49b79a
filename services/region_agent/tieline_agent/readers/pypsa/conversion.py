"""Buses, branches, units, links and series from a PyPSA network.

What cannot be modelled gets a note if doing without it is safe, and is refused otherwise.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from tieline.errors import InputError
from tieline.messages.grid import Branch, Bus, Forecast, Link, Network, PolynomialCost, Unit
from tieline.messages.horizon import Horizon
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.notes import Notes, label, some
from tieline_agent.readers.tables.times import read_horizon

_BASE_MVA = 100.0
_LINES = ("Line", "Transformer", "Link")
_READ = {"Bus", "Generator", "Load", "ShuntImpedance", *_LINES}
_OF_NO_EFFECT = {"Carrier", "LineType", "TransformerType", "Shape", "SubNetwork"}
_LEFT_OUT = {
    "StorageUnit": "storage units are not modelled, and stay idle",
    "Store": "stores are not modelled, and stay idle",
    "GlobalConstraint": "global constraints are not applied",
}
_SERIES_READ = {"p_set", "p_max_pu", "s_max_pu", "q_set", "v_mag_pu_set"}
_UNLIMITED = {"e_sum_min": -math.inf, "e_sum_max": math.inf}


class Conversion:
    def __init__(self, name: str, model: Any, dialect: Dialect) -> None:
        self._name, self._model, self._faults, self._notes = name, model, Faults(), Notes()
        if model.has_periods or model.has_scenarios:
            raise InputError.at(name, "investment periods and scenarios are not read; export one")
        self._horizon = self._read_horizon(dialect)
        names = list(model.buses.index)
        numbered = all(re.fullmatch("0|[1-9][0-9]{0,14}", one) for one in names)
        self._bus = {one: int(one) if numbered else at for at, one in enumerate(names, start=1)}
        self._uses = Counter(one for kind in _LINES for one in model.components[kind].static.index)

    def result(self) -> tuple[Network, Forecast | None]:
        self._model.calculate_dependent_values()
        self._check_components()
        demand, available = self._demand_mw(), dict[str, list[float]]()
        buses, units = list(self._buses(demand)), list(self._units(available))
        branches, links = (
            [*self._branches("Line"), *self._branches("Transformer")],
            [*self._links()],
        )
        self._faults.raise_any()
        network = Network(
            base_mva=_BASE_MVA,
            buses=buses,
            units=units,
            branches=branches,
            links=links,
            notes=self._notes.lines(),
        )
        if self._horizon is None:
            return network, None
        loads = {str(self._bus[bus]): mw.tolist() for bus, mw in demand.items()}
        return network, Forecast(horizon=self._horizon, load_mw=loads, available_mw=available)

    def _read_horizon(self, dialect: Dialect) -> Horizon | None:
        times, place = list(self._model.snapshots), f"{self._name}, snapshots"
        if not all(isinstance(time, datetime) for time in times):
            if len(times) == 1:
                return None
            raise InputError.at(place, "they must be times, so that ramps have a meaning")
        if self._model.snapshot_weightings.objective.nunique() > 1:
            self._notes.add("ignored, as all periods count alike", "snapshot weightings")
        cells = [(f"{place}, number {at}", time.isoformat()) for at, time in enumerate(times, 1)]
        return read_horizon(cells, place, dialect)

    def _check_components(self) -> None:
        for part in self._model.components:
            if part.name in _LEFT_OUT:
                self._notes.add(_LEFT_OUT[part.name], *part.static.index)
            elif part.name in _READ:
                inputs = part.defaults.index[part.defaults.status.str.startswith("Input")]
                for field, series in part.dynamic.items():
                    if field in inputs and field not in _SERIES_READ and not series.empty:
                        self._varying(part.name, field, series.columns)
            elif part.name not in _OF_NO_EFFECT and len(part.static):
                self._refuse(part.name, some(part.static.index), "this kind is not modelled")

    def _varying(self, kind: str, field: str, names: Any) -> None:
        if "cost" in field:
            self._notes.add(f"a {field} that varies in time is ignored", *names)
        else:
            self._refuse(kind, some(names), f"a {field} that varies in time is not modelled")

    def _refuse(self, kind: str, name: str, cause: str) -> None:
        self._faults.add(f"{self._name}, {kind} {quoted(name)}", cause)

    def _rows(self, kind: str, *ends: str) -> Iterator[tuple[str, Any, list[int]]]:
        """Those that are active, with their buses."""
        for name, row in self._model.components[kind].static.to_dict("index").items():
            if not row.get("active", True):
                continue
            if lost := [row[end] for end in ends if row[end] not in self._bus]:
                self._refuse(kind, name, f"there is no bus {quoted(lost[0])}")
            else:
                yield name, row, [self._bus[row[end]] for end in ends]

    def _size(self, name: str, row: Any, field: str) -> float:
        if not row[f"{field}_extendable"]:
            return float(row[field])
        self._notes.add("extendable, and taken at their optimised or else present size", name)
        return float(row[f"{field}_opt"] or row[field])

    def _demand_mw(self) -> dict[str, Any]:
        series, demand = self._model.get_switchable_as_dense("Load", "p_set"), dict[str, Any]()
        for name, row, _ in self._rows("Load", "bus"):
            demand[row["bus"]] = demand.get(row["bus"], 0) - row["sign"] * series[name]
        return demand

    def _buses(self, demand: dict[str, Any]) -> Iterator[Bus]:
        shunts, buses = dict[int, float](), self._model.buses
        for _, row, (bus,) in self._rows("ShuntImpedance", "bus"):
            shunts[bus] = shunts.get(bus, 0) - row["sign"] * row["g_pu"]
        columns = (buses[one].map(label) for one in ("region", "country") if one in buses)
        regions = next((column for column in columns if column.notna().all()), None)
        for name, carrier in buses.carrier.items():
            if carrier not in ("AC", "DC", "", "electricity"):
                self._notes.add("buses of other carriers are taken for electric", name)
            yield Bus(
                id=(bus := self._bus[name]),
                name=label(name),
                region=None if regions is None else regions[name],
                load_mw=demand[name].mean() if name in demand else 0,
                shunt_mw=shunts.get(bus, 0),
            )

    def _units(self, available: dict[str, list[float]]) -> Iterator[Unit]:
        """Adds to `available`."""
        varying, horizon = self._model.generators_t, self._horizon
        minutes = horizon.period_minutes if horizon else 60
        for name, row, (bus,) in self._rows("Generator", "bus"):
            size, ramps = (
                self._size(name, row, "p_nom"),
                (row["ramp_limit_up"], row["ramp_limit_down"]),
            )
            up, down = (None if math.isnan(share) else share * size / minutes for share in ramps)
            most = varying.p_max_pu[name].max() if name in varying.p_max_pu else row["p_max_pu"]
            if name in varying.p_max_pu:
                available[name] = (size * varying.p_max_pu[name]).tolist()
                if row["p_min_pu"] > 0 or any(share < 1 for share in ramps):
                    cause = "a p_max_pu that varies cannot go with a minimum output or ramp limits"
                    self._refuse("Generator", name, cause)
            if row["sign"] != 1 or any(row.get(key, no) != no for key, no in _UNLIMITED.items()):
                self._refuse("Generator", name, "sign, e_sum_min and e_sum_max are not modelled")
            if row["committable"]:
                self._notes.add("committable, and held on", name)
            if name in varying.p_set or abs(row["p_set"]) > 0:
                self._notes.add("p_set is ignored, as units are redispatched", name)
            low, high = (size * share if share else 0.0 for share in (row["p_min_pu"], most))
            low, high = self._notes.bounded_mw(name, low, high)
            with self._faults.gathering(f"{self._name}, Generator {quoted(name)}"):
                yield Unit(
                    id=name,
                    kind=label(row["carrier"]),
                    bus=bus,
                    min_mw=low,
                    max_mw=high,
                    ramp_up_mw_per_min=up,
                    ramp_down_mw_per_min=down,
                    initial_mw=_finite(row.get("p_init", math.nan)),
                    cost=PolynomialCost(
                        linear=row["marginal_cost"], quadratic=row["marginal_cost_quadratic"]
                    ),
                )

    def _least_share(self, kind: str, name: str, row: Any, field: str) -> float:
        if name not in (series := self._model.components[kind].dynamic[field]):
            return float(row[field])
        self._notes.add(f"{field} varies in time, and is taken at its least", name)
        return float(series[name].min())

    def _id(self, kind: str, name: str) -> str:
        return f"{kind} {name}" if self._uses[name] > 1 else name

    def _branches(self, kind: str) -> Iterator[Branch]:
        for name, row, ends in self._rows(kind, "bus0", "bus1"):
            rating = self._size(name, row, "s_nom") * self._least_share(kind, name, row, "s_max_pu")
            if not rating:
                self._notes.add("s_nom is zero, so they may carry nothing", name)
            direct = self._model.buses.carrier[row["bus0"]] == "DC"
            with self._faults.gathering(f"{self._name}, {kind} {quoted(name)}"):
                yield Branch(
                    id=self._id(kind, name),
                    from_bus=ends[0],
                    to_bus=ends[1],
                    reactance_pu=_BASE_MVA * row["r_pu_eff" if direct else "x_pu_eff"],
                    shift_rad=math.radians(row.get("phase_shift", 0)),
                    rating_mw=_finite(rating),
                    min_angle_rad=_finite(math.radians(row["v_ang_min"])),
                    max_angle_rad=_finite(math.radians(row["v_ang_max"])),
                )

    def _links(self) -> Iterator[Link]:
        for name, row, ends in self._rows("Link", "bus0", "bus1"):
            ramped = min(_finite(row[f"ramp_limit_{way}"]) or 2 for way in ("up", "down")) < 2
            if row.get("bus2") or row.get("delay") or ramped or row["efficiency"] > 1:
                cause = "a third bus, a delay, ramp limits and efficiency above 1 are not modelled"
                self._refuse("Link", name, cause)
                continue
            if row["marginal_cost"] or abs(row["p_set"]) > 0 or name in self._model.links_t.p_set:
                self._notes.add("the cost and p_set of links are ignored", name)
            size = self._size(name, row, "p_nom")
            shares = row["p_min_pu"], self._least_share("Link", name, row, "p_max_pu")
            low, high = self._notes.bounded_mw(name, *(size * s if s else 0.0 for s in shares))
            with self._faults.gathering(f"{self._name}, Link {quoted(name)}"):
                yield Link(
                    id=self._id("Link", name),
                    from_bus=ends[0],
                    to_bus=ends[1],
                    min_mw=low,
                    max_mw=high,
                    loss_share=1 - row["efficiency"],
                )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
