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
from tieline_study.audit.power_flow import placement, power_flow
from tieline_study.audit.true_cost import cost_per_hour
from tieline_study.case.data import CaseData
from tieline_study.case.files import read_file
from tieline_study.case.split import tie_lines
from tieline_study.result.tables import DISPATCH, SUMMARY, TIE_FLOWS, Columns, Tables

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
        output_mw=_array(tables.dispatch, [unit.id for unit in network.units], periods),
        tie_mw=_array(tables.tie_flows, _ac_ties(case), periods),
        link_mw=_array(tables.tie_flows, [link.id for link in network.links], periods),
        curtailment_mwh=summary["curtailment_mwh"],
        reported=_Reported.model_validate(summary),
    )
    return _audit(case, stated)


def _audit(case: CaseData, stated: _Stated) -> Audit:
    checks = [*_unit_checks(case, stated.output_mw), *_grid_checks(case, stated)]
    times = case.forecast.horizon.times
    violations = [
        f"{check.what}: {check.places[place]} {check.complaint} "
        f"by {check.excess_mw[period, place]:.3f} MW at {times[period]:%Y-%m-%d %H:%M} UTC"
        for check in checks
        for period, place in np.argwhere(~(check.excess_mw <= TOLERANCE_MW))
    ]
    curtailed = _curtailment_mwh(case, stated.output_mw)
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
    fixed_mw = horizon.periods * sum(link.loss_mw for link in links)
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
    given, renewable = f"{SUMMARY} gives {reported.cost:.2f}", case.forecast.available_mw
    if unpriced := [unit.id for unit in units if not unit.cost and unit.id not in renewable]:
        yield f"reported cost: {given}, but there is no cost curve for {', '.join(unpriced[:20])}"
        return
    terms = [
        float(cost_per_hour(unit.cost, output).sum()) * case.forecast.horizon.period_hours
        for unit, output in zip(units, stated.output_mw.T, strict=True)
    ]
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
        if unit.id in available:
            high[:, column] = available[unit.id]
        else:
            low[:, column], high[:, column] = unit.min_mw, unit.max_mw
            up[column] = _limit(unit.ramp_up_mw_per_min) * minutes
            down[column] = _limit(unit.ramp_down_mw_per_min) * minutes
    initial = np.array([unit.initial_mw for unit in units], dtype=float)
    rise = output - np.vstack([np.where(np.isnan(initial), output[0], initial), output[:-1]])
    ids = [unit.id for unit in units]
    yield _Check("unit limit", ids, "is above its maximum", output - high)
    yield _Check("unit limit", ids, "is below its minimum", low - output)
    yield _Check("ramp", ids, "rises beyond its limit", rise - up)
    yield _Check("ramp", ids, "falls beyond its limit", -rise - down)


def _grid_checks(case: CaseData, stated: _Stated) -> Iterator[_Check]:
    network, links = case.network, case.network.links
    solved = power_flow(network, injection_mw(case, stated.output_mw, stated.link_mw))
    islands = [f"the island of bus {bus}" for bus in solved.island_buses]
    yield _Check("balance", islands, "is oversupplied", solved.surplus_mw)
    yield _Check("balance", islands, "is undersupplied", -solved.surplus_mw)

    column = {branch.id: index for index, branch in enumerate(network.branches)}
    ratings = np.array([_limit(branch.rating_mw) for branch in network.branches])
    yield _Check("branch limit", list(column), "is overloaded", abs(solved.flow_mw) - ratings)
    yield _Check(
        "angle limit", list(column), "is exceeded", _beyond_angles_mw(network, solved.flow_mw)
    )
    ties = _ac_ties(case)
    carried = solved.flow_mw[:, [column[tie] for tie in ties]]
    yield _Check("tie schedule", ties, "is off its schedule", abs(carried - stated.tie_mw))

    ids, sent = [link.id for link in links], stated.link_mw
    least, most = np.array([one.min_mw for one in links]), np.array([one.max_mw for one in links])
    yield _Check("HVDC limit", ids, "is above its maximum", sent - most)
    yield _Check("HVDC limit", ids, "is below its minimum", least - sent)


def _beyond_angles_mw(network: Network, flow_mw: Floats) -> Floats:
    """Period × branch: how far θ_from − θ_to is beyond its limits, as the flow that it drives."""
    lines = network.branches
    per_rad = network.base_mva / np.array([one.reactance_pu * one.tap for one in lines])
    across_rad = flow_mw / per_rad + [one.shift_rad for one in lines]
    least = [-math.inf if one.min_angle_rad is None else one.min_angle_rad for one in lines]
    most = [_limit(one.max_angle_rad) for one in lines]
    return np.maximum(across_rad - most, least - across_rad) * abs(per_rad)


def injection_mw(case: CaseData, output_mw: Floats, link_mw: Floats) -> Floats:
    """Period × bus, from every unit's output and what every HVDC link is sent."""
    network, links, sent = case.network, case.network.links, link_mw
    lost = sent * [link.loss_share for link in links] + [link.loss_mw for link in links]
    injection: Floats = (
        output_mw @ placement(network, (unit.bus for unit in network.units))
        - sent @ placement(network, (link.from_bus for link in links))
        + (sent - lost) @ placement(network, (link.to_bus for link in links))
        - demand_mw(network, case.forecast)
    )
    return injection


def _curtailment_mwh(case: CaseData, output: Floats) -> float:
    available = case.forecast.available_mw
    renewable = np.array([unit.id in available for unit in case.network.units], dtype=bool)
    unused_mw = sum(map(sum, available.values())) - output[:, renewable].sum()
    return float(unused_mw) * case.forecast.horizon.period_hours


def _limit(value: float | None) -> float:
    return math.inf if value is None else value


def _ac_ties(case: CaseData) -> list[str]:
    return [line.id for line in tie_lines(case.network) if isinstance(line, Branch)]


def _read(case: CaseData, folder: Path) -> _Stated:
    faults, ties = Faults(), _ac_ties(case)
    with faults.gathering(DISPATCH):
        output = _table(case, folder / DISPATCH, [unit.id for unit in case.network.units])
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
