"""What a region tells the coordinator, so that all can withstand the loss of a branch or tie."""

from collections.abc import Sequence

import numpy as np

from tieline.arrays import Floats, rounded
from tieline.messages.shifts import (
    Contests,
    Exposure,
    ForeignLoss,
    Guard,
    Impedance,
    Impedances,
    Shift,
    Shifts,
)
from tieline.tolerances import LOADING_DECIMALS, NEGLIGIBLE_SHIFT_MW
from tieline_agent.method.outline import likely_states
from tieline_agent.method.withstanding import coverage
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.security.secured import Secured
from tieline_agent.model.system import System

SHIFT_DIGITS = 13
LEAST_EXCESS = 2.0**-20


def impedances(system: System, mark: str) -> Impedances:
    first_periods = [period for period, _ in system.topologies.groups()]
    return Impedances(
        mark=mark,
        topologies=[
            Impedance(islands=system.island_ids(t), angle_response=_response(system, t).tolist())
            for t in first_periods
        ],
        of_period=system.topologies.of_period.tolist(),
    )


def _response(system: System, period: int) -> Floats:
    """No loss moves an HVDC tie's flow, so nothing is told of those."""
    per_term = system.angle_term_response(period) * (system.stiffness > 0)
    return system.radians(per_term.T).T + 0.0


def shifts(secured: Secured, scheduled: int) -> Shifts:
    """The coverage is that of the first `scheduled` periods."""
    lines, outside, system = secured.lines, secured.terms.outside, secured.intact
    table = np.zeros((len(lines.listed), len(outside.layouts), len(system.ties)))
    felt = np.zeros(len(lines.listed), dtype=bool)
    for period, factors in secured.factors.items() if system.ties else ():
        for losses in factors.losses():
            scale_mw = lines.scale_mw[lines.listed[losses.numbers]]
            moves = (abs(losses.factors[lines.branches :]) * scale_mw > NEGLIGIBLE_SHIFT_MW).any(
                axis=0
            )
            table[losses.numbers, outside.of_period[period]] = (
                losses.angle_rad * scale_mw * moves
            ).T
            felt[losses.numbers] |= moves
    ties = {lines.branches + at: tie for at, tie in enumerate(system.ties)}
    found = [
        Shift(
            number=number,
            angle_rad=rounded(table[number], SHIFT_DIGITS).tolist(),
            tie=ties[line].id if line in ties else None,
        )
        for number, line in enumerate(lines.listed.tolist())
        if felt[number] and (line not in ties or ties[line].from_region == system.name)
    ]
    return Shifts(shifts=found, coverage=coverage(secured, scheduled))


def contests(secured: Secured, foreign: Sequence[ForeignLoss]) -> Contests:
    excess = secured.threats(foreign).excess()
    coarse = 2 ** np.ceil(np.log2(excess.clip(LEAST_EXCESS, 1 / LEAST_EXCESS)))
    return Contests(excess=(coarse * (excess > 0)).tolist())


def lines_to_guard(secured: Secured) -> list[int]:
    """Those that a carried loss could overload. If they are too many: those that it most likely
    would. They come in a private order."""
    lines, most = secured.lines, secured.terms.most_guards
    threatened = np.flatnonzero(secured.carried_mw.any(axis=0))
    if len(threatened) > most:
        system = secured.for_vertices(threatened.tolist())
        rating, periods = system.limit(BranchRating), np.arange(system.periods)
        flows_mw = [rating.monitored_flows_mw(one, periods) for one in likely_states(system)]
        after_mw = np.abs(flows_mw).max(axis=0) + secured.carried_mw
        risk = (after_mw / lines.emergency_mw.clip(min=1e-9)).max(axis=0)[threatened]
        threatened = threatened[np.argsort(-risk, stable=True)[:most]]
    return sorted(threatened.tolist(), key=lambda line: lines.draws[line])


def exposure(secured: Secured, guarded: Sequence[int]) -> Exposure:
    lines, terms, carried = secured.lines, secured.terms, secured.carried(guarded).tolist()
    scale_mw = lines.scale_mw[list(guarded)]
    factors = np.zeros((len(guarded), len(terms.outside.layouts), len(terms.carried)))
    for periods, some, shift_mw in secured.threats(terms.carried).shifts_mw():
        layout = terms.outside.of_period[periods[0]]
        factors[:, layout, some] = shift_mw[list(guarded)] / scale_mw[:, None]
    limits = lines.emergency_mw[:, list(guarded)] / scale_mw
    limits[np.isinf(limits)] = 0  # Nothing threatens the line then.
    guards = [
        Guard(
            column=carried.index(line),
            limit=rounded(limit, LOADING_DECIMALS).tolist(),
            factors=rounded(table, LOADING_DECIMALS).tolist(),
        )
        for line, limit, table in zip(guarded, limits.T, factors, strict=True)
    ]
    capped = len(guarded) < secured.carried_mw.any(axis=0).sum()
    return Exposure(loadings=len(carried), guards=guards, capped=bool(capped))
