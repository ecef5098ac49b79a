"""GLOP and HiGHS behind one interface, each on one thread and kept warm between solves."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import highspy
import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp
from scipy import sparse

from tieline.arrays import Floats, Ints
from tieline.errors import SolverError


@dataclass(frozen=True)
class Program:
    """Minimise cost · x subject to low ≤ (x, rows @ x) ≤ high."""

    cost: Floats
    rows: Any
    low: Floats
    high: Floats


class Solver(Protocol):
    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    def set_bounds(self, low: Floats, high: Floats) -> None:
        """On all columns, then all rows."""

    def solve(self) -> Floats | None:
        """The optimal point; None at the time cap. Raises SolverError for any other end."""


class Glop:
    """`parameters` is a GlopParameters message as text."""

    def __init__(self, program: Program, cap_s: float, parameters: str = "") -> None:
        model, rows = linear_solver_pb2.MPModelProto(), sparse.csr_array(program.rows)
        for cost in program.cost.tolist():
            model.variable.add(objective_coefficient=cost)
        for start, stop in pairwise(rows.indptr):
            indices, values = rows.indices[start:stop].tolist(), rows.data[start:stop].tolist()
            # A row with no bound would be dropped on loading. The true bounds are set below.
            model.constraint.add(var_index=indices, coefficient=values, lower_bound=0)
        self._solver, self._cap_ms = pywraplp.Solver.CreateSolver("GLOP"), round(1000 * cap_s)
        if error := self._solver.LoadModelFromProto(model):
            raise SolverError(f"GLOP refused the model: {error}")
        if not self._solver.SetSolverSpecificParametersAsString(parameters):
            raise SolverError(f"GLOP refused the parameters {parameters}")
        self._solver.SetTimeLimit(self._cap_ms)
        self._columns, self._objective = self._solver.variables(), self._solver.Objective()
        self._bounded = [*self._columns, *self._solver.constraints()]
        self.set_bounds(program.low, program.high)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        for column, value in zip(columns.tolist(), cost.tolist(), strict=True):
            self._objective.SetCoefficient(self._columns[column], value)

    def set_bounds(self, low: Floats, high: Floats) -> None:
        for one, least, most in zip(self._bounded, low.tolist(), high.tolist(), strict=True):
            one.SetBounds(least, most)

    def solve(self) -> Floats | None:
        began_ms = self._solver.WallTime()
        if (status := self._solver.Solve()) == pywraplp.Solver.OPTIMAL:
            response = linear_solver_pb2.MPSolutionResponse()
            self._solver.FillSolutionResponseProto(response)
            return np.array(response.variable_value[:])
        if self._solver.WallTime() - began_ms >= 0.9 * self._cap_ms:  # It stops a little early.
            return None
        raise SolverError(f"GLOP ended with status {status}")


class Highs:
    """`options` are HiGHS's own. The cap is on all solves together."""

    def __init__(self, program: Program, cap_s: float, **options: object) -> None:
        self._highs, rows = highspy.Highs(), sparse.csr_array(program.rows)
        common = {"output_flag": False, "threads": 1, "time_limit": float(cap_s)}
        for name, value in (common | options).items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise SolverError(f"HiGHS refused the option {name}")
        self._rows, self._columns = (np.arange(count, dtype=np.int32) for count in rows.shape)
        low, high, size = program.low, program.high, len(self._columns)
        self._highs.addVars(size, low[:size], high[:size])
        entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        self._highs.addRows(len(self._rows), low[size:], high[size:], *entries)
        self.set_costs(self._columns, program.cost)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns, cost)

    def set_bounds(self, low: Floats, high: Floats) -> None:
        size = len(self._columns)
        self._highs.changeColsBounds(size, self._columns, low[:size], high[:size])
        self._highs.changeRowsBounds(len(self._rows), self._rows, low[size:], high[size:])

    def solve(self) -> Floats | None:
        self._highs.run()
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            self._highs.clearSolver()  # A warm basis can go bad; the product starts afresh too.
            self._highs.run()
        if (status := self._highs.getModelStatus()) == highspy.HighsModelStatus.kOptimal:
            return np.array(self._highs.getSolution().col_value)
        if status == highspy.HighsModelStatus.kTimeLimit:
            return None
        raise SolverError(f"HiGHS ended with: {self._highs.modelStatusToString(status)}")
