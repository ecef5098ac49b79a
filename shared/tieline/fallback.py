"""Libraries that solve an LP on which one of our own two solvers has failed.

OR-Tools' GLOP is tried first, as it shares no code with any other solver that we use. HiGHS takes
over where GLOP cannot be loaded or finds no optimum.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from tieline.arrays import Floats
from tieline.lp import LinearProgram, Solution

log = logging.getLogger(__name__)


@dataclass
class Tally:
    """How many LPs a library has solved in place of our own solvers."""

    count: int = 0


_TALLY: ContextVar[Tally | None] = ContextVar("fallback_tally", default=None)


@contextmanager
def counting() -> Iterator[Tally]:
    """Count the LPs that `solve` solves inside the block, so that the user can be told."""
    token = _TALLY.set(tally := Tally())
    try:
        yield tally
    finally:
        _TALLY.reset(token)


def solve(
    cost: Floats, bounds: tuple[Floats, Floats], rows: Any, row_bounds: tuple[Floats, Floats]
) -> Solution:
    """Minimise cost · x within the bounds on x and on rows @ x.

    Raises InfeasibleError or SolverError.
    """
    solution = _by_glop(cost, bounds, rows, row_bounds)
    if solution is None:
        program = LinearProgram()
        program.add_columns(cost, *bounds)
        program.add_rows(rows, *row_bounds)
        solution = program.solve()
    if tally := _TALLY.get():
        tally.count += 1
    return solution


def import_or_tools(module: str) -> ModuleType:
    """The only way in which Tieline imports OR-Tools. Raises ImportError.

    OR-Tools bundles a HiGHS of its own, and with some releases of highspy only the first of the two
    can be loaded. This module has imported highspy already, so a clash costs only OR-Tools.
    """
    return import_module(f"ortools.{module}")


@cache
def _glop_bindings() -> ModuleType | None:
    try:
        return import_or_tools("linear_solver.python.model_builder_helper")
    except ImportError as error:
        log.warning("OR-Tools cannot be loaded, so HiGHS is the only fallback: %s", error)
        return None


def _by_glop(
    cost: Floats, bounds: tuple[Floats, Floats], rows: Any, row_bounds: tuple[Floats, Floats]
) -> Solution | None:
    """None unless GLOP finds an optimum."""
    if (bindings := _glop_bindings()) is None:
        return None
    model, solver = bindings.ModelBuilderHelper(), bindings.ModelSolverHelper("glop")
    model.fill_model_from_sparse_data(*bounds, cost, *row_bounds, sparse.csr_matrix(rows))
    solver.solve(model)
    if solver.status() != bindings.SolveStatus.OPTIMAL:
        return None
    values, duals = np.array(solver.variable_values()), np.array(solver.dual_values())
    return Solution(values, float(cost @ values), lambda: duals)
