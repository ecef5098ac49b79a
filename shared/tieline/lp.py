"""The one wrapper around the LP solver: a model that is built in blocks and re-solved warm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from tieline.arrays import Floats, Ints
from tieline.errors import InfeasibleError, SolverError
from tieline.stopping import is_asked_to_stop, stop_if_asked

FEASIBLE = 1e-7
"""HiGHS lets a bound be missed by this much."""

_Status = highspy.HighsModelStatus
_NO_POINT = "no point meets all the limits"


@dataclass(frozen=True)
class Solution:
    """An optimum. A row's dual is the objective's slope in that row's bound."""

    values: Floats
    objective: float
    _read_duals: Callable[[], ArrayLike]

    @cached_property
    def duals(self) -> Floats:
        return np.array(self._read_duals(), dtype=float)


class LinearProgram:
    """Minimise cost · x subject to bounds on x and on rows. The objective must be bounded."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._options(output_flag=False, threads=1, presolve="off", solver="simplex")
        self._highs.cbSimplexInterrupt.subscribe(_interrupt_if_asked)
        self._highs.cbIpmInterrupt.subscribe(_interrupt_if_asked)
        self._is_warm = False

    def add_columns(
        self, cost: ArrayLike, low: ArrayLike, high: ArrayLike, entries: Any = None
    ) -> Ints:
        """Add variables, with their coefficients in existing rows as a sparse matrix if given.

        Returns their indices, in the shape to which cost and bounds broadcast.
        """
        shape = np.broadcast_shapes(np.shape(cost), np.shape(low), np.shape(high))
        count, first = int(np.prod(shape)), self._highs.getNumCol()
        matrix = sparse.csc_array((1, count) if entries is None else entries)
        data = [_flat(values, shape) for values in (cost, low, high)]
        _check(self._highs.addCols(count, *data, *_packed(matrix)))
        return np.arange(first, first + count, dtype=np.int32).reshape(shape)

    def add_rows(self, entries: Any, low: ArrayLike, high: ArrayLike) -> Ints:
        """Add the rows low ≤ entries · x ≤ high, and return their indices."""
        matrix = sparse.csr_array(entries)
        count, first = matrix.shape[0], self._highs.getNumRow()
        bounds = [_flat(np.ravel(values), (count,)) for values in (low, high)]
        _check(self._highs.addRows(count, *bounds, *_packed(matrix)))
        return np.arange(first, first + count, dtype=np.int32)

    def add_sums(
        self, terms: Sequence[tuple[ArrayLike, Ints]], low: ArrayLike, high: ArrayLike
    ) -> Ints:
        """Add a row low ≤ Σ coefficient × column ≤ high for each element of the column arrays."""
        shape = np.broadcast_shapes(*(columns.shape for _, columns in terms))
        count = int(np.prod(shape))
        data = np.concatenate([_flat(coefficient, shape) for coefficient, _ in terms])
        where = np.concatenate([np.broadcast_to(columns, shape).ravel() for _, columns in terms])
        rows = np.tile(np.arange(count), len(terms))
        entries = sparse.csr_array((data, (rows, where)), (count, self._highs.getNumCol()))
        return self.add_rows(entries, _flat(low, shape), _flat(high, shape)).reshape(shape)

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        _check(
            self._highs.changeColsCost(columns.size, columns.ravel(), _flat(cost, columns.shape))
        )

    def set_bounds(self, columns: Ints, low: ArrayLike, high: ArrayLike) -> None:
        bounds = _flat(low, columns.shape), _flat(high, columns.shape)
        _check(self._highs.changeColsBounds(columns.size, columns.ravel(), *bounds))

    def set_row_bounds(self, rows: Ints, low: ArrayLike, high: ArrayLike) -> None:
        bounds = _flat(low, rows.shape), _flat(high, rows.shape)
        _check(self._highs.changeRowsBounds(rows.size, rows.ravel(), *bounds))

    def solve(self) -> Solution:
        """Solve from the last basis. Raises InfeasibleError or SolverError if that fails."""
        stop_if_asked()
        if not self._highs.getNumCol():
            return self._solve_without_variables()
        status = self._run()
        if status != _Status.kOptimal and (self._is_warm or status != _Status.kInfeasible):
            status = self._solve_afresh()
        self._is_warm = True
        if status == _Status.kInfeasible:
            raise InfeasibleError(_NO_POINT)
        if status != _Status.kOptimal:
            words = self._highs.modelStatusToString(status)
            raise SolverError(f"the LP solver ended with: {words}")
        found = self._highs.getSolution()
        objective = self._highs.getObjectiveValue()
        solution = Solution(np.array(found.col_value), objective, lambda: found.row_dual)
        if not np.isfinite(solution.values).all():
            raise SolverError("the LP solver gave a value that is not a finite number")
        return solution

    def _solve_without_variables(self) -> Solution:
        """HiGHS calls such a model empty, and reads none of its rows. Each row's sum is zero."""
        model = self._highs.getLp()
        low, high = np.array(model.row_lower_), np.array(model.row_upper_)
        if not ((low <= FEASIBLE) & (high >= -FEASIBLE)).all():
            raise InfeasibleError(_NO_POINT)
        return Solution(np.zeros(0), 0.0, lambda: np.zeros(len(low)))

    def _run(self) -> Any:
        """HiGHS keeps a pool of threads for each calling thread, and refuses a model that asks for
        a pool of another size. So we neither take over another library's pool nor leave ours."""
        highspy.Highs.resetGlobalScheduler(True)
        try:
            self._highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)
        stop_if_asked()
        return self._highs.getModelStatus()

    def _solve_afresh(self) -> Any:
        """A warm basis can go bad, so no failure is believed until a cold start repeats it."""
        for solver in ("simplex", "ipm"):
            self._highs.clearSolver()
            self._options(solver=solver)
            if self._run() in (_Status.kOptimal, _Status.kInfeasible):
                break
        self._options(solver="simplex")
        return self._highs.getModelStatus()

    def _options(self, **options: object) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))


def _interrupt_if_asked(event: Any) -> None:
    if is_asked_to_stop():
        event.interrupt()


def _flat(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    flat = np.empty(shape)
    flat[...] = values
    return _numbers(flat.ravel())


def _numbers(values: Floats) -> Floats:
    """A bound or a coefficient that is NaN would hold nothing back."""
    if np.isnan(values).any():
        raise SolverError("the LP holds a value that is not a number")
    return values


def _packed(matrix: Any) -> tuple[int, Ints, Ints, Floats]:
    starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    return matrix.nnz, starts, indices, _numbers(matrix.data.astype(float))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("the LP solver refused the model; its numbers may be out of range")
