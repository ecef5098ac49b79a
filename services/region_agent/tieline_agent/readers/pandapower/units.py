"""Units, storage and their costs from a pandapower network."""

import math
from collections.abc import Iterator
from typing import Any

from tieline.messages.grid import PiecewiseCost, PolynomialCost, Store, Unit
from tieline_agent.readers.notes import label
from tieline_agent.readers.pandapower.parts import Parts, number

UNITS = ("ext_grid", "gen", "sgen", "storage")
_HELD = "held at p_mw, for want of controllable, power limits around zero, max_e_mwh or soc_percent"

_Cost = PolynomialCost | PiecewiseCost | None


def units(parts: Parts, costs: dict[str, _Cost]) -> Iterator[Unit]:
    for table in UNITS:
        for index, row, (bus,) in parts.rows(table, "bus"):
            if table == "storage" and _is_scheduled(row):
                continue
            name = f"{table} {index}"
            least, most = parts.notes.bounded_mw(name, *_limits_mw(parts, table, name, row))
            if least > most:
                parts.faults.add(parts.place(name), "its min_p_mw is above its max_p_mw")
                continue
            cost = costs.get(name)
            with parts.faults.gathering(parts.place(name)):
                yield Unit(
                    id=name,
                    name=label(row["name"]),
                    kind=label(row.get("type")) or table,
                    bus=bus,
                    min_mw=least,
                    max_mw=most,
                    cost=None if table == "storage" else cost,
                )


def _limits_mw(parts: Parts, table: str, name: str, row: Any) -> tuple[float, float]:
    """As in pandapower's optimal power flow, except that a missing minimum is zero."""
    now = number(row, "p_mw", 0) * number(row, "scaling", 1)
    low, high = number(row, "min_p_mw", -math.inf), number(row, "max_p_mw", math.inf)
    if table == "storage":
        parts.notes.add(_HELD, name)
        return -now, -now
    if table == "ext_grid" or row.get("slack"):
        return low, high
    held = "held at one output, unless the renewables' table names them"
    if not row.get("controllable", table == "gen") or low == high:
        parts.notes.add(held, name)
        return (low, high) if row.get("controllable", table == "gen") else (now, now)
    if (low, high) == (-math.inf, math.inf):
        parts.notes.add(f"with no min_p_mw and max_p_mw, {held}", name)
        return now, now
    if math.isinf(high):
        parts.notes.add("they have no max_p_mw", name)
    if math.isinf(low):
        parts.notes.add("they have no min_p_mw, and may run down to zero", name)
    return min(0.0, now, high) if math.isinf(low) else low, high


def _is_scheduled(row: Any) -> bool:
    """Whether a storage unit is controllable both ways, and has all that it takes."""
    given = [
        number(row, one, math.nan) for one in ("min_p_mw", "max_p_mw", "max_e_mwh", "soc_percent")
    ]
    return (
        bool(row.get("controllable"))
        and all(map(math.isfinite, given))
        and given[0] <= 0 <= given[1]
    )


def storage(parts: Parts, costs: dict[str, _Cost]) -> Iterator[Store]:
    """In pandapower, a positive power charges."""
    for index, row, (bus,) in parts.rows("storage", "bus"):
        if not _is_scheduled(row):
            continue
        name, cost = f"storage {index}", costs.get(f"storage {index}")
        parts.notes.add(
            "lossless, and ending as full as they start, unless storage.csv says more", name
        )
        if cost not in (None, PolynomialCost()):
            parts.notes.add(
                "the costs of storage are ignored; give cost_per_mwh in storage.csv", name
            )
        with parts.faults.gathering(parts.place(name)):
            yield Store(
                id=name,
                name=label(row["name"]),
                kind=label(row.get("type")),
                bus=bus,
                charge_mw=row["max_p_mw"],
                discharge_mw=0.0 - row["min_p_mw"],
                energy_mwh=row["max_e_mwh"],
                min_mwh=number(row, "min_e_mwh", 0),
                initial_mwh=row["max_e_mwh"] * row["soc_percent"] / 100,
            )


def costs(parts: Parts) -> dict[str, _Cost]:
    """By unit. None for a curve that a linear programme cannot hold."""
    found: dict[str, _Cost] = {}
    for table in ("poly_cost", "pwl_cost"):
        for row in parts.tables[table].to_dict("records"):
            name = f"{row['et']} {row['element']}"
            if row.get("power_type", "p") != "p":
                parts.notes.add("costs of reactive power are ignored", name)
            elif row["et"] not in UNITS:
                parts.notes.add("the costs of dclines and loads are ignored", name)
            elif row["element"] not in parts.tables[row["et"]].index:
                parts.notes.add("costs are given, but there is no such unit", name)
            elif name in found:
                parts.faults.add(parts.place(name), "it has more than one cost; keep one")
            else:
                found[name] = _curve(row)
    for name in (name for name, cost in found.items() if cost is None):
        parts.notes.add("their costs are left out, as they are not convex", name)
    return found


def _curve(row: dict[str, Any]) -> _Cost:
    try:
        if "points" not in row:
            terms = (
                number(row, one, 0) for one in ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2")
            )
            return PolynomialCost(**dict(zip(("fixed", "linear", "quadratic"), terms, strict=True)))
        first = row["points"][0]
        points = [(first[0], first[0] * first[2])]
        for start, end, price in row["points"]:
            points.append((end, points[-1][1] + (end - start) * price))
        return PiecewiseCost(points=points)
    except (ValueError, IndexError):
        return None
