"""Mehrotra's interior-point method, for an LP that can solve its own normal equations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from tieline import fallback
from tieline.arrays import Floats
from tieline.stopping import stop_if_asked
from tieline_coordinator.method.solver import gauge

COMPLEMENTARITY = 1e-9
"""The mean of value × reduced cost at which to stop. It resolves the smallest cost, that of a
change in a tie's flow, to well under a kilowatt."""
ROUGH = 1e-3
"""At this mean, the slacks and the duals are known to a few percent."""
RESIDUAL = 2e-7
"""Rounding may spoil the last steps. One is taken only if the rows then hold as closely as this."""
DAMPINGS = (0.0, 1e-3, 1e-1, 1e1, 1e4, 1e9)
"""After a spoilt step, the next of these proximal terms steadies the variables that join many rows.
It shortens their steps and does not move the optimum."""
FEASIBLE = 1e-6
"""The most by which a point that counts as a solution may miss a row."""
GAP, GAP_SHARE = 1e-3, 1e-6
"""It may cost this much more than is proven necessary: a kilowatt in one period, and a share."""
MAX_STEPS = 200
STEP_SHARE = 0.995

Judge = Callable[[Floats], bool]


class Program(Protocol):
    """Minimise cost · x subject to A x = target and x ≥ 0, with caps on the first variables."""

    cost: Floats
    target: Floats
    caps: Floats
    start: Floats
    """Strictly within the bounds."""
    joining: Floats
    """One for the variables that enter many rows, and zero for the others."""

    def times(self, x: Floats) -> Floats:
        """A x."""

    def transposed(self, y: Floats) -> Floats:
        """Aᵀ y."""

    def factorise(self, weights: Floats) -> Callable[[Floats], Floats]:
        """A function that solves A diag(weights) Aᵀ y = r. May raise LinAlgError."""

    def matrix(self) -> Any:
        """A as a sparse matrix, which only a library needs."""

    def largest(self, x: Floats) -> Floats:
        """For each variable, a value that it does not exceed in any solution as cheap as x."""

    def error(self, residual: Floats) -> float:
        """The size of a residual of the rows, on the scale of RESIDUAL."""


@dataclass(frozen=True)
class _Point:
    x: Floats
    """The variables, and after them the room under each cap."""
    y: Floats
    s: Floats
    """The multipliers of x ≥ 0."""

    @property
    def gap(self) -> float:
        return float(self.x @ self.s) / len(self.x)


def minimise(program: Program, is_hopeless: Judge | None = None) -> tuple[Floats, Floats]:
    """An optimum and its duals: by our own method or, if that does not reach one, by a library.

    A point near the optimum that `is_hopeless` is not worth the remaining steps, and is returned.
    """
    x, y, given_up = attempt(program, is_hopeless)
    if given_up or is_optimal(program, x, y):
        return x, y
    high = np.full(len(program.cost), np.inf)
    high[: len(program.caps)] = program.caps
    bounds, targets = (np.zeros(len(high)), high), (program.target, program.target)
    solution = fallback.solve(program.cost, bounds, program.matrix(), targets)
    return solution.values.clip(*bounds), solution.duals


def is_optimal(program: Program, x: Floats, y: Floats) -> bool:
    """Whether x meets the rows and bounds, and costs no more than the duals y prove necessary.

    By weak duality, every solution costs at least target · y + Σ min(0, cost − Aᵀy) × largest.
    """
    within = (x >= 0).all() and (x[: len(program.caps)] <= program.caps + RESIDUAL).all()
    feasible = within and program.error(program.target - program.times(x)) <= FEASIBLE
    reduced = program.cost - program.transposed(y)
    bound = program.target @ y + reduced.clip(max=0) @ program.largest(x)
    cost = program.cost @ x
    return bool(
        feasible and cost - bound <= GAP + GAP_SHARE * abs(cost) + 10 * COMPLEMENTARITY * len(x)
    )


def attempt(program: Program, is_hopeless: Judge | None = None) -> tuple[Floats, Floats, bool]:
    """The last accurate point that the method reaches, its duals, and whether it was hopeless.

    It may not be optimal."""
    size, boxed = len(program.cost), len(program.caps)
    x = np.concatenate([program.start, program.caps - program.start[:boxed]])
    gap = 1 + 10 * float(abs(program.cost) @ program.start) / size
    point, dampings = _Point(x, np.zeros(len(program.target)), gap / x), list(DAMPINGS)
    progress = gauge.begin()
    for _ in range(MAX_STEPS):
        stop_if_asked()
        progress.share = float(
            np.clip(np.log(gap / point.gap) / np.log(gap / COMPLEMENTARITY), 0, 1)
        )
        if point.gap <= COMPLEMENTARITY or not dampings:
            break
        if is_hopeless and point.gap <= ROUGH and is_hopeless(point.x[:size]):
            return point.x[:size], point.y, True
        try:
            moved = _Newton(program, point, dampings[0]).advance()
            error = program.error(program.target - program.times(moved.x[:size]))
        except np.linalg.LinAlgError:
            error = np.inf
        if error <= max(RESIDUAL, point.gap / 100):
            point = moved
        else:
            dampings.pop(0)
    return point.x[:size], point.y, False


class _Newton:
    """The linearised conditions of optimality at one point."""

    def __init__(self, program: Program, point: _Point, damping: float) -> None:
        self.program, self.point = program, point
        self.size, self.boxed = len(program.cost), len(program.caps)
        self.primal = program.target - program.times(point.x[: self.size])
        self.dual = program.cost - program.transposed(point.y) - self._folded(point.s, -1)
        self.weights = 1 / (self._folded(point.s / point.x, +1) + damping * program.joining)
        self.solve = program.factorise(self.weights)

    def _folded(self, values: Floats, sign: int) -> Floats:
        """The variables' values, with those of their caps added or taken away."""
        folded = values[: self.size].copy()
        folded[: self.boxed] += sign * values[self.size :]
        return folded

    def advance(self) -> _Point:
        point = self.point
        affine = self._direction(-point.x * point.s, 0)
        centre = (self._moved(affine, 1.0).gap / point.gap) ** 3 * point.gap
        step = self._direction(centre - point.x * point.s - affine.x * affine.s, 3)
        return self._moved(step, STEP_SHARE)

    def _direction(self, wanted: Floats, refinements: int) -> _Point:
        """The step that changes each value × multiplier by `wanted` and removes the residuals."""
        program, point = self.program, self.point
        dx = self.weights * (self._folded(wanted / point.x, -1) - self.dual)
        dy = np.zeros(len(point.y))
        for attempt in range(1 + refinements):
            residual = self.primal - program.times(dx)
            if attempt and program.error(residual) < RESIDUAL / 100:
                break
            more = self.solve(residual)
            dy, dx = dy + more, dx + self.weights * program.transposed(more)
        dx = np.concatenate([dx, -dx[: self.boxed]])
        return _Point(dx, dy, (wanted - point.s * dx) / point.x)

    def _moved(self, step: _Point, share: float) -> _Point:
        point = self.point
        primal = share / max(share, float((-step.x / point.x).max()))
        dual = share / max(share, float((-step.s / point.s).max()))
        return _Point(point.x + primal * step.x, point.y + dual * step.y, point.s + dual * step.s)
