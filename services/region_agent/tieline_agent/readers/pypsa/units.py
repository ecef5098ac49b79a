"""Units and storage from a PyPSA network's generators and storage units."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from tieline.messages.grid import PiecewiseCost, PolynomialCost, Store, Unit
from tieline_agent.model.doubts import is_renewable
from tieline_agent.readers.notes import finite, label
from tieline_agent.readers.pypsa.parts import Parts

_KIND = "Generator"


def units(parts: Parts, available: dict[str, list[float]]) -> Iterator[Unit]:
    """Adds to `available`. A generator's `sign` scales what reaches its bus."""
    minutes = parts.horizon.period_minutes if parts.horizon else 60
    for name, row, (bus,) in parts.rows(_KIND, "bus"):
        size_mw = parts.size(name, row, "p_nom") * row["sign"]
        row["p_min_pu"] = parts.steady(_KIND, name, row, "p_min_pu")
        shares = parts.series(_KIND, name, row, "p_max_pu")
        varies = parts.varies(_KIND, name, "p_max_pu")
        if varies and (min(shares) < -1e-6 or not 0 <= size_mw < math.inf):
            cause = "a p_max_pu that varies cannot be negative, nor go with a negative sign"
            parts.refuse(_KIND, name, f"{cause} or an infinite p_nom")
            continue
        limits = (size_mw * share if share else 0.0 for share in (row["p_min_pu"], max(shares)))
        low, high = parts.notes.bounded_mw(name, *list(limits)[:: -1 if size_mw < 0 else 1])
        ramps = [row["ramp_limit_up"], row["ramp_limit_down"]][:: -1 if size_mw < 0 else 1]
        up, down = (finite(share * abs(size_mw) / minutes) for share in ramps)
        renewable = _is_renewable(parts, name, row, varies)
        if parts.horizon and (varies or renewable):
            available[name] = [max(size_mw * one, 0.0) if varies else high for one in shares]
        if row["committable"]:
            parts.notes.add("committable, and held on", name)
        if low > high:
            parts.refuse(_KIND, name, "its p_min_pu is above its p_max_pu")
            continue
        with parts.faults.gathering(parts.place(_KIND, name)):
            yield Unit(
                id=name,
                kind=label(row["carrier"]),
                bus=bus,
                min_mw=low,
                max_mw=high,
                ramp_up_mw_per_min=up,
                ramp_down_mw_per_min=down,
                initial_mw=finite(row.get("p_init", math.nan) * row["sign"]),
                cost=_cost(parts, name, row, size_mw),
                renewable=None if renewable == (name in available) else renewable,
            )


def _is_renewable(parts: Parts, name: str, row: Any, varies: bool) -> bool:
    """The carrier decides. If it does not tell, a unit is renewable if its p_max_pu varies."""
    by_carrier = is_renewable(row["carrier"])
    if not (varies if by_carrier is None else by_carrier):
        if varies:
            parts.notes.add("firm by their carrier, so their p_max_pu only caps them", name)
        return False
    is_ramped = row["ramp_limit_up"] < 1 or row["ramp_limit_down"] < 1
    if row["p_min_pu"] or is_ramped or row["sign"] < 0:
        parts.notes.add("not taken as renewable, as they have a p_min_pu or ramp limits", name)
        return False
    if by_carrier is None and row["carrier"]:
        parts.notes.add("taken as renewable, as their p_max_pu varies", name)
    return True


def _cost(
    parts: Parts, name: str, row: Any, size_mw: float
) -> PolynomialCost | PiecewiseCost | None:
    linear, quadratic, stand_by = (
        parts.steady(_KIND, name, row, one)
        for one in ("marginal_cost", "marginal_cost_quadratic", "stand_by_cost")
    )
    sign, fixed = row["sign"] or 1, stand_by * row["committable"]
    if stand_by and not row["committable"]:
        parts.notes.add("the stand_by_cost of units that are not committable is ignored", name)
    try:
        if not (curve := parts.extras.curves.get(("generators", "marginal_cost", name))):
            return PolynomialCost(fixed=fixed, linear=linear / sign, quadratic=quadratic / sign**2)
        if quadratic:
            parts.notes.add("a quadratic cost beside a piecewise one is ignored", name)
        outputs = [share * size_mw for share in curve["p_pu"]]
        points = [(outputs[0], fixed)]
        for (start, end), price in zip(pairwise(outputs), curve["marginal_cost"][1:], strict=True):
            points.append((end, points[-1][1] + (end - start) * price / sign))
        return PiecewiseCost(points=sorted(points))
    except ValueError:
        parts.notes.add("their costs are left out, as they are not convex", name)
        return None


def storage(parts: Parts, inflow: dict[str, list[float]]) -> Iterator[Store]:
    """Adds to `inflow`."""
    model, horizon, kind = parts.model, parts.horizon, "StorageUnit"
    hours = np.bincount(parts.snapshots.rows) * (horizon.period_hours if horizon else 1)
    if len(model.storage_units) and not np.allclose(model.snapshot_weightings.stores, hours):
        parts.notes.add(
            "ignored, as energy follows the periods' length", "the weightings of stores"
        )
    for name, row, (bus,) in parts.rows(kind, "bus"):
        id = f"{kind} {name}" if name in model.generators.index else name
        size_mw, inflow_mw = parts.size(name, row, "p_nom"), parts.series(kind, name, row, "inflow")
        least, most, price = (
            parts.steady(kind, name, row, one) for one in ("p_min_pu", "p_max_pu", "marginal_cost")
        )
        wrong = {
            "a p_min_pu above zero": least > 0,
            "a negative inflow": min(inflow_mw) < 0,
            "a negative marginal_cost": price < 0,
            "an infinite p_nom or max_hours": not math.isfinite(size_mw * row["max_hours"]),
        }
        if causes := [what for what, is_so in wrong.items() if is_so]:
            parts.refuse(kind, name, f"{causes[0]} is not modelled")
            continue
        if any(inflow_mw) and horizon:
            inflow[id] = inflow_mw
        elif any(inflow_mw):
            parts.notes.add("an inflow is ignored, as the snapshot has no time", name)
        cyclic = row["cyclic_state_of_charge"]
        if row["standing_loss"] and row["state_of_charge_initial"] and not cyclic:
            parts.notes.add("unlike in PyPSA, the standing loss starts at once", name)
        with parts.faults.gathering(parts.place(kind, name)):
            yield Store(
                id=id,
                kind=label(row["carrier"]),
                bus=bus,
                charge_mw=-size_mw * least * bool(row["efficiency_store"]) + 0.0,
                discharge_mw=size_mw * most * bool(row["efficiency_dispatch"]),
                energy_mwh=size_mw * row["max_hours"],
                initial_mwh=None if cyclic else row["state_of_charge_initial"],
                final_mwh=None if cyclic else 0,
                charge_efficiency=row["efficiency_store"] or 1,
                discharge_efficiency=row["efficiency_dispatch"] or 1,
                standing_loss=row["standing_loss"],
                cost_per_mwh=price,
            )
