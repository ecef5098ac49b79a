"""Answers from the exact model: the whole horizon, with the true ramps."""

from collections.abc import Sequence

import numpy as np

from tieline.arrays import Floats, Ints, rounded
from tieline.errors import InfeasibleError, SolverError
from tieline.messages.security import Assessment, ImportRange
from tieline.tolerances import IMPORT_DECIMALS, REDISPATCH_ANGLE_MW, REDISPATCH_IMPORT_MW
from tieline_agent.diagnosis.blocks import blocks
from tieline_agent.method.redispatch import REDISPATCH_LIMITS
from tieline_agent.model.conditions import Condition
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.system import System


def assess(system: System, conditions: Sequence[Condition]) -> Assessment:
    """The least curtailment under these conditions, or the limits that block them."""
    try:
        states = _follow(system, conditions)
    except InfeasibleError:
        found = blocks(system, conditions)
        return Assessment(horizon=system.horizon, dispatchable=False, blocks=found)
    imports = _series(states[:, system.imports].T)
    spilled_mw = system.fleet.curtailment_mw(states[:, system.outputs])
    return Assessment(
        horizon=system.horizon,
        dispatchable=True,
        curtailment_mwh=round(system.curtailment_mwh(states), IMPORT_DECIMALS),
        curtailment_mw=_series(spilled_mw.clip(0)[None])[0],
        import_mw={tie.id: mw for tie, mw in zip(system.ties, imports, strict=True)},
    )


def _follow(system: System, conditions: Sequence[Condition]) -> Floats:
    """Exactly if possible, and otherwise with the room that a redispatch would give."""
    problem = HorizonProblem(system, REDISPATCH_LIMITS)
    pinned: list[tuple[Ints, Floats, float]] = []
    for condition in conditions:
        terms = [(1, problem.state[condition.periods, column]) for column in condition.columns]
        mw = condition.mw[condition.periods]
        room = REDISPATCH_ANGLE_MW if condition.kind == "angle" else REDISPATCH_IMPORT_MW
        pinned.append((problem.lp.add_sums(terms, mw, mw), mw, room))
    try:
        return problem.solve()
    except (InfeasibleError, SolverError):
        for rows, mw, room in pinned:
            problem.lp.set_row_bounds(rows, mw - room, mw + room)
        return problem.solve()


def import_ranges(system: System, sums: Sequence[Sequence[int]]) -> list[ImportRange]:
    """The least and the most of each sum of columns, in each period on its own."""
    problem = HorizonProblem(system.with_free_losses(), REDISPATCH_LIMITS)
    problem.lp.set_costs(problem.state, 0)
    found: dict[tuple[int, ...], ImportRange] = {}
    for columns in dict.fromkeys(map(tuple, sums)):
        least, most = _series(np.array([_extremes(problem, list(columns), s) for s in (1, -1)]))
        found[columns] = ImportRange(least_import_mw=least, most_import_mw=most)
    return [found[tuple(columns)] for columns in sums]


def _extremes(problem: HorizonProblem, columns: list[int], sign: int) -> Floats:
    """One LP pushes all periods at once. Those that reach the ties' own limits need no other."""
    system, state = problem.system, problem.state[:, columns]
    bound = (system.low if sign > 0 else system.high)[:, columns].sum(axis=1)
    problem.lp.set_costs(state, sign)
    reached = problem.solve()[:, columns].sum(axis=1)
    problem.lp.set_costs(state, 0)
    for period in np.flatnonzero(abs(reached - bound) > 10.0**-IMPORT_DECIMALS):
        problem.lp.set_costs(state[period], sign)
        reached[period] = problem.solve()[period, columns].sum()
        problem.lp.set_costs(state[period], 0)
    return reached


def _series(table: Floats) -> list[list[float]]:
    return rounded(table, IMPORT_DECIMALS).tolist()
