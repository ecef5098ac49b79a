"""Check a result against the physics of the whole interconnection."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from tieline.arrays import Floats
from tieline.errors import Fault, InputError
from tieline.messages.base import Number
from tieline.messages.grid import Branch, Network
from tieline.messages.hvdc import HvdcEnergy
from tieline.messages.objective import CURTAILMENT, Objective
from tieline_agent.model.demand import demand_mw
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.tables.series import read_series
from tieline_study.audit.availability import Availability, available_mwh
from tieline_study.audit.energy import simulated
from tieline_study.audit.losses import flows_after_losses
from tieline_study.audit.power_flow import placement, power_flow
from tieline_study.audit.true_cost import cost_per_hour
from tieline_study.case.data import CaseData
from tieline_study.case.files import read_file
from tieline_study.case.ties import tie_lines
from tieline_study.result.tables import DISPATCH, SUMMARY, TIE_FLOWS, Columns, Tables, output_ids

TOLERANCE_MW = 0.01
"""Finer than any meter on a transmission grid, and far coarser than the solvers' noise."""

TOLERANCE_MWH = 0.1
"""For the reported curtailment, a sum over all units and periods that a report may round."""

TOLERANCE_COST = 0.01
TOLERANCE_COST_SHARE = 1e-4
"""A report may round its cost to the cent, and a curve may fall short of convex by this share."""


@dataclass(frozen=True)
class Audit:
    violations: list[str]
    """Each says what, where, when and by how much. There are none if the schedule is secure."""
    curtailment_mwh: float
    """What the written dispatch really curtails; NaN if the folder cannot be read."""


class _Reported(BaseModel):
    hvdc: HvdcEnergy | None = None
    cost: Number | None = None
    cost_error: Number | None = Field(default=None, ge=0)
    objective: Objective = CURTAILMENT


@dataclass(frozen=True)
class _Stated:
    """What a result states. Tables have a row per period."""

    output_mw: Floats
    """The units, then the storage units."""
    tie_mw: Floats
    """The AC ties."""
    link_mw: Floats
    curtailment_mwh: float
    reported: _Reported


@dataclass(frozen=True)
class _Check:
    what: str
    places: list[str]
    complaint: str
    excess_mw: Floats
    """Period × place; above zero where the limit is broken."""
    unit: str = "MW"


def audit(case: CaseData, folder: Path) -> Audit:
    """A file, column or number that is missing or unreadable, NaN included, is a violation too."""
    try:
        return _audit(case, _read(case, folder))
    except InputError as error:
        return Audit([str(fault) for fault in error.faults], math.nan)


def audit_tables(case: CaseData, tables: Tables, summary: Mapping[str, Any]) -> Audit:
    """The same for a result that has not been written."""
    network, periods = case.network, case.forecast.horizon.periods
    stated = _Stated(
        output_mw=_array(tables.dispatch, output_ids(network), periods),
        tie_mw=_array(tables.tie_flows, _ac_ties(case), periods),
        link_mw=_array(tables.tie_flows, [link.id for link in network.links], periods),
        curtailment_mwh=summary["curtailment_mwh"],
        reported=_Reported.model_validate(summary),
    )
    return _audit(case, stated)


def _audit(case: CaseData, stated: _Stated) -> Audit:
    of_units, of_storage = np.split(stated.output_mw, [len(case.network.units)], axis=1)
    checks = [
        *_unit_checks(case, of_units),
        *_storage_checks(case, of_storage),
        *_grid_checks(case, stated),
    ]
    times = case.forecast.horizon.times
    violations = [
        f"{check.what}: {check.places[place]} {check.complaint} "
        f"by {check.excess_mw[period, place]:.3f} {check.unit} "
        f"at {times[period]:%Y-%m-%d %H:%M} UTC"
        for check in checks
        for period, place in np.argwhere(~(check.excess_mw <= TOLERANCE_MW))
    ]
    curtailed = _curtailment_mwh(case, of_units)
    if not abs(stated.curtailment_mwh - curtailed) <= TOLERANCE_MWH:
        violations.append(
            f"reported curtailment: {SUMMARY} gives {stated.curtailment_mwh:.3f} MWh, "
            f"but the dispatch curtails {curtailed:.3f} MWh"
        )
    violations += _cost_violations(case, stated, curtailed)
    violations += _hvdc_violations(case, stated)
    return Audit(violations, curtailed)


def _hvdc_violations(case: CaseData, stated: _Stated) -> Iterator[str]:
    if (reported := stated.reported.hvdc) is None:
        return
    links, horizon = case.network.links, case.forecast.horizon
    variable_mw = stated.link_mw * [link.loss_share for link in links]
    fixed_mw = _fixed_losses_mw(case).sum()
    for verb, given_mwh, total_mw in (
        ("lose", reported.lost_mwh, variable_mw.clip(min=0).sum() + fixed_mw),
        ("make", reported.made_mwh, -variable_mw.clip(max=0).sum()),
    ):
        if not abs(given_mwh - (found_mwh := total_mw * horizon.period_hours)) <= TOLERANCE_MWH:
            yield (
                f"reported HVDC energy: {SUMMARY} gives {given_mwh:.3f} MWh, "
                f"but the links {verb} {found_mwh:.3f} MWh"
            )


def _cost_violations(case: CaseData, stated: _Stated, curtailed_mwh: float) -> Iterator[str]:
    """Segments lie above a quadratic, so the stated error excuses only too high a figure."""
    reported, units = stated.reported, case.network.units
    if reported.cost is None:
        return
    given, renewable = f"{SUMMARY} gives {reported.cost:.2f}", case.renewable_mw
    movable = [unit for unit in units if unit.min_mw < unit.max_mw and unit.id not in renewable]
    if unpriced := [unit.id for unit in movable if not unit.cost]:
        yield f"reported cost: {given}, but there is no cost curve for {', '.join(unpriced[:20])}"
        return
    running = Availability(case, "unit", [unit.id for unit in units]).in_service
    terms = [
        float(cost_per_hour(unit.cost, output[on]).sum()) * case.forecast.horizon.period_hours
        for unit, output, on in zip(units, stated.output_mw.T[: len(units)], running.T, strict=True)
    ]
    discharged_mw = stated.output_mw[:, len(units) :].clip(min=0).sum(axis=0)
    prices = [store.cost_per_mwh for store in case.network.storage]
    terms.append(float(discharged_mw @ prices) * case.forecast.horizon.period_hours)
    if reported.objective.kind == "cost":
        terms.append(reported.objective.curtailment_price_per_mwh * curtailed_mwh)
    noise = TOLERANCE_COST + TOLERANCE_COST_SHARE * sum(map(abs, terms))
    if not -noise <= reported.cost - sum(terms) <= (reported.cost_error or 0) + noise:
        yield f"reported cost: {given}, but the dispatch costs {sum(terms):.2f}"


def _unit_checks(case: CaseData, output: Floats) -> Iterator[_Check]:
    units, available = case.network.units, case.forecast.available_mw
    minutes = case.forecast.horizon.period_minutes
    low, high = np.zeros_like(output), np.zeros_like(output)
    up, down = np.full(len(units), np.inf), np.full(len(units), np.inf)
    for column, unit in enumerate(units):
        if unit.id in case.renewable_mw:
            high[:, column] = available[unit.id]
        else:
            high[:, column] = np.minimum(unit.max_mw, available.get(unit.id, np.inf))
            low[:, column] = np.minimum(unit.min_mw, high[:, column])
            up[column] = _limit(unit.ramp_up_mw_per_min) * minutes
            down[column] = _limit(unit.ramp_down_mw_per_min) * minutes
    initial = np.array([unit.initial_mw for unit in units], dtype=float)
    rise = output - np.vstack([np.where(np.isnan(initial), output[0], initial), output[:-1]])
    ids = [unit.id for unit in units]
    outages = Availability(case, "unit", ids)
    low, high = (np.minimum(mw, outages.cap_mw) * outages.in_service for mw in (low, high))
    rise[outages.changed] = 0
    rise[0, ~outages.in_service[0] | (initial > outages.cap_mw[0])] = 0  # Into an outage, too.
    yield _Check("unit limit", ids, "is above its maximum", output - high)
    yield _Check("unit limit", ids, "is below its minimum", low - output)
    yield _Check("ramp", ids, "rises beyond its limit", rise - up)
    yield _Check("ramp", ids, "falls beyond its limit", -rise - down)


def _storage_checks(case: CaseData, output: Floats) -> Iterator[_Check]:
    stores, (energy_mwh, final_mwh) = case.network.storage, simulated(case, output)
    ids = [store.id for store in stores]
    cap_mw = Availability(case, "unit", ids).cap_mw
    discharge_mw = np.minimum([store.discharge_mw for store in stores], cap_mw)
    charge_mw = np.minimum([store.charge_mw for store in stores], cap_mw)
    yield _Check("storage limit", ids, "discharges too much", output - discharge_mw)
    yield _Check("storage limit", ids, "charges too much", -output - charge_mw)
    over_mwh = energy_mwh - [store.energy_mwh for store in stores]
    under_mwh = [store.min_mwh for store in stores] - energy_mwh
    short_mwh = np.vstack([0 * energy_mwh[1:], final_mwh - energy_mwh[-1]])
    yield _Check("stored energy", ids, "is above its capacity", over_mwh, "MWh")
    yield _Check("stored energy", ids, "is below its least", under_mwh, "MWh")
    yield _Check("stored energy", ids, "ends below its final level", short_mwh, "MWh")


def _grid_checks(case: CaseData, stated: _Stated) -> Iterator[_Check]:
    network, links = case.network, case.network.links
    outages = Availability(case, "branch", [branch.id for branch in network.branches])
    injection = injection_mw(case, stated.output_mw, stated.link_mw)
    solved = power_flow(network, injection, outages.in_service)
    islands = [f"the island of bus {bus}" for bus in solved.island_buses]
    yield _Check("balance", islands, "is oversupplied", solved.surplus_mw)
    yield _Check("balance", islands, "is undersupplied", -solved.surplus_mw)

    column = {branch.id: index for index, branch in enumerate(network.branches)}
    ratings = np.minimum([_limit(branch.rating_mw) for branch in network.branches], outages.cap_mw)
    yield _Check("branch limit", list(column), "is overloaded", abs(solved.flow_mw) - ratings)
    beyond_mw = np.where(outages.in_service, _beyond_angles_mw(network, solved.flow_mw), 0)
    yield _Check("angle limit", list(column), "is exceeded", beyond_mw)
    emergency_mw = np.minimum(
        [_emergency_mw(branch) for branch in network.branches], outages.cap_mw
    )
    for lost, after_mw in flows_after_losses(case, injection, outages.in_service):
        if not ((over_mw := abs(after_mw) - emergency_mw) <= TOLERANCE_MW).all():
            yield _Check(f"after the loss of {lost}", list(column), "is overloaded", over_mw)
    ties = _ac_ties(case)
    carried = solved.flow_mw[:, [column[tie] for tie in ties]]
    yield _Check("tie schedule", ties, "is off its schedule", abs(carried - stated.tie_mw))

    ids, sent = [link.id for link in links], stated.link_mw
    least, most = np.array([one.min_mw for one in links]), np.array([one.max_mw for one in links])
    cap_mw = Availability(case, "branch", ids).cap_mw
    least, most = least.clip(-cap_mw, cap_mw), most.clip(-cap_mw, cap_mw)
    yield _Check("HVDC limit", ids, "is above its maximum", sent - most)
    yield _Check("HVDC limit", ids, "is below its minimum", least - sent)

    flows = dict(zip([*ties, *ids], np.hstack([carried, sent]).T, strict=True))
    for tie, rate in case.tie_ramps.items():
        change_mw = abs(np.diff(flows[tie], prepend=flows[tie][0]))[:, None]
        change_mw[Availability(case, "branch", [tie]).changed] = 0
        step_mw = rate * case.forecast.horizon.period_minutes
        yield _Check("tie ramp", [tie], "changes beyond its limit", change_mw - step_mw)


def _emergency_mw(branch: Branch) -> float:
    return max(_limit(branch.rating_mw), branch.emergency_mw or 0.0)


def _fixed_losses_mw(case: CaseData) -> Floats:
    """Period × link."""
    links = case.network.links
    running = Availability(case, "branch", [link.id for link in links]).in_service
    return running * np.array([link.loss_mw for link in links])


def _beyond_angles_mw(network: Network, flow_mw: Floats) -> Floats:
    """Period × branch: how far θ_from − θ_to is beyond its limits, as the flow that it drives."""
    lines = network.branches
    reactance = np.array([one.reactance_pu * one.tap for one in lines]) / network.base_mva
    per_rad = np.divide(1, reactance, out=np.ones(len(lines)), where=reactance != 0)
    across_rad = flow_mw * reactance + [one.shift_rad for one in lines]
    least = [-math.inf if one.min_angle_rad is None else one.min_angle_rad for one in lines]
    most = [_limit(one.max_angle_rad) for one in lines]
    return np.maximum(across_rad - most, least - across_rad) * abs(per_rad)


def injection_mw(case: CaseData, output_mw: Floats, link_mw: Floats) -> Floats:
    """Period × bus, from the outputs of units and storage, and what each HVDC link is sent."""
    network, links, sent = case.network, case.network.links, link_mw
    lost = sent * [link.loss_share for link in links] + _fixed_losses_mw(case)
    buses = [unit.bus for unit in network.units] + [store.bus for store in network.storage]
    injection: Floats = (
        output_mw @ placement(network, buses)
        - sent @ placement(network, (link.from_bus for link in links))
        + (sent - lost) @ placement(network, (link.to_bus for link in links))
        - demand_mw(network, case.forecast)
    )
    return injection


def _curtailment_mwh(case: CaseData, output: Floats) -> float:
    available = case.renewable_mw
    renewable = np.array([unit.id in available for unit in case.network.units], dtype=bool)
    used_mwh = float(output[:, renewable].sum()) * case.forecast.horizon.period_hours
    return available_mwh(case) - used_mwh


def _limit(value: float | None) -> float:
    return math.inf if value is None else value


def _ac_ties(case: CaseData) -> list[str]:
    return [line.id for line in tie_lines(case.network) if isinstance(line, Branch)]


def _read(case: CaseData, folder: Path) -> _Stated:
    faults, ties = Faults(), _ac_ties(case)
    with faults.gathering(DISPATCH):
        output = _table(case, folder / DISPATCH, output_ids(case.network))
    with faults.gathering(TIE_FLOWS):
        flows = _table(case, folder / TIE_FLOWS, ties + [link.id for link in case.network.links])
    with faults.gathering(SUMMARY):
        reported = _reported(folder / SUMMARY)
    faults.raise_any()
    return _Stated(output, flows[:, : len(ties)], flows[:, len(ties) :], *reported)


def _table(case: CaseData, path: Path, ids: list[str]) -> Floats:
    series, horizon = read_series(*read_file(path)), case.forecast.horizon
    if series.horizon.times != horizon.times:
        raise InputError.at(path.name, f"it has {series.horizon}, but the case has {horizon}")
    if missing := [one for one in ids if one not in series.columns_mw]:
        raise InputError(Fault(path.name, f"there is no column {one}") for one in missing)
    return _array(series.columns_mw, ids, horizon.periods)


def _array(columns: Columns, ids: list[str], periods: int) -> Floats:
    return np.reshape([columns[one] for one in ids], (len(ids), periods)).T


def _reported(path: Path) -> tuple[float, _Reported]:
    try:
        summary = json.loads(read_file(path)[0])
        curtailment_mwh = float(summary["curtailment_mwh"])
    except (ValueError, KeyError, TypeError, OverflowError):
        raise InputError.at(path.name, "it must be JSON with a number as curtailment_mwh") from None
    with faults_at(path.name):
        return curtailment_mwh, _Reported.model_validate(summary)
