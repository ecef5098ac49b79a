"""A network and its forecast from a PyPSA network.

What cannot be modelled gets a note if doing without it is safe, and is refused otherwise.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from tieline.arrays import Floats
from tieline.errors import InputError
from tieline.messages.grid import Branch, Bus, Forecast, Link, Network
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.neighbours import area_of, with_neighbours_regions
from tieline_agent.readers.notes import finite, label
from tieline_agent.readers.pypsa.parts import Extras, Parts
from tieline_agent.readers.pypsa.units import storage, units

_BASE_MVA = 100.0
_LINES = ("Line", "Transformer", "Link")


class Conversion:
    def __init__(
        self, name: str, model: Any, dialect: Dialect, extras: Extras | None = None
    ) -> None:
        if model.buses.empty:
            raise InputError.at(name, "it has no buses, so it is no PyPSA network")
        self._model, self._parts = model, Parts(name, model, dialect, extras or Extras())
        self._notes = self._parts.notes
        self._uses = Counter(one for kind in _LINES for one in model.components[kind].static.index)

    def result(self) -> tuple[Network, Forecast | None]:
        parts = self._parts
        parts.check()
        self._check_types()
        self._model.calculate_dependent_values()
        available, inflow = dict[str, list[float]](), dict[str, list[float]]()
        branches, links = (
            [*self._branches("Line"), *self._branches("Transformer")],
            [*self._links()],
        )
        joined = [(one.from_bus, one.to_bus) for one in branches]
        joined += [(one.from_bus, one.to_bus) for one in links]
        buses = list(self._buses(demand := self._demand_mw(), joined))
        own_units, stores = list(units(parts, available)), list(storage(parts, inflow))
        parts.faults.raise_any()
        network = Network(
            base_mva=_BASE_MVA,
            buses=buses,
            units=own_units,
            branches=branches,
            links=links,
            storage=stores,
            notes=self._notes.lines(),
        )
        if parts.horizon is None:
            return network, None
        loads = {str(bus): mw.tolist() for bus, mw in demand.items()}
        return network, Forecast(
            horizon=parts.horizon, load_mw=loads, available_mw=available, inflow_mw=inflow
        )

    def _check_types(self) -> None:
        for kind in ("Line", "Transformer"):
            known = self._model.components[f"{kind}Type"].static.index
            for name, row, _ in self._parts.rows(kind, "bus0", "bus1"):
                if row["type"] and row["type"] not in known:
                    self._parts.refuse(kind, name, f"there is no type {row['type']!r}")
                elif kind == "Transformer" and not (row["type"] or 0 < row["s_nom"] < math.inf):
                    self._parts.refuse(kind, name, "its x is per unit of s_nom, so it needs one")
        self._parts.faults.raise_any()

    def _demand_mw(self) -> dict[int, Floats]:
        demand: dict[int, Floats] = {}
        for name, row, (bus,) in self._parts.rows("Load", "bus"):
            mw = np.array(self._parts.series("Load", name, row, "p_set"))
            demand[bus] = demand.get(bus, 0) - row["sign"] * mw
        return demand

    def _buses(self, demand: dict[int, Floats], joined: list[tuple[int, int]]) -> Iterator[Bus]:
        shunts, buses, number = dict[int, float](), self._model.buses, self._parts.bus
        for _, row, (bus,) in self._parts.rows("ShuntImpedance", "bus"):
            shunts[bus] = shunts.get(bus, 0) - row["sign"] * row["g_pu"]
        columns = [list(map(label, buses[one])) for one in ("region", "country") if one in buses]
        given = max(columns, key=lambda one: sum(map(bool, one)), default=[None] * len(buses))
        names = {bus: name for name, bus in number.items()}
        regions = with_neighbours_regions(
            dict(zip(names, given, strict=True)), joined, names, self._notes
        )
        for name, carrier in buses.carrier.items():
            if carrier not in ("AC", "DC", "", "electricity"):
                self._notes.add("buses of other carriers are taken for electric", name)
            yield Bus(
                id=(bus := number[name]),
                name=label(name),
                area=area_of(regions[bus]),
                region=regions[bus],
                load_mw=demand[bus].mean() if bus in demand else 0,
                shunt_mw=shunts.get(bus, 0),
            )

    def _id(self, kind: str, name: str) -> str:
        return f"{kind} {name}" if self._uses[name] > 1 else name

    def _branches(self, kind: str) -> Iterator[Branch]:
        parts = self._parts
        for name, row, ends in parts.rows(kind, "bus0", "bus1"):
            rating = parts.size(name, row, "s_nom") * parts.steady(kind, name, row, "s_max_pu")
            if not rating:
                self._notes.add("s_nom is zero, so they may carry nothing", name)
            direct = self._model.buses.carrier[row["bus0"]] == "DC"
            widest_rad = finite(math.radians(row["v_ang_max"]))
            with parts.faults.gathering(parts.place(kind, name)):
                yield Branch(
                    id=self._id(kind, name),
                    from_bus=ends[0],
                    to_bus=ends[1],
                    reactance_pu=_BASE_MVA * row["r_pu_eff" if direct else "x_pu_eff"],
                    shift_rad=math.radians(row.get("phase_shift", 0)),
                    rating_mw=finite(rating),
                    min_angle_rad=None if widest_rad is None else -widest_rad,
                    max_angle_rad=widest_rad,
                )

    def _links(self) -> Iterator[Link]:
        parts = self._parts
        for name, row, ends in parts.rows("Link", "bus0", "bus1"):
            shares = [parts.steady("Link", name, row, one) for one in ("p_min_pu", "p_max_pu")]
            ramps = [
                one
                for one in ("ramp_limit_up", "ramp_limit_down")
                if row[one] < shares[1] - shares[0]
            ]
            if ramps or not 0 < row["efficiency"] <= 1:
                what = f"a {ramps[0]}" if ramps else f"an efficiency of {row['efficiency']:g}"
                parts.refuse("Link", name, f"{what} is not modelled; remove it to do without")
                continue
            size_mw = parts.size(name, row, "p_nom")
            low, high = self._notes.bounded_mw(name, *(size_mw * s if s else 0.0 for s in shares))
            with parts.faults.gathering(parts.place("Link", name)):
                yield Link(
                    id=self._id("Link", name),
                    from_bus=ends[0],
                    to_bus=ends[1],
                    min_mw=low,
                    max_mw=high,
                    loss_share=1 - row["efficiency"],
                )
