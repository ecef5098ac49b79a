"""The regional model with its ties aggregated into groups, (29)-(36)."""

from typing import Self

import numpy as np

from tieline.arrays import Floats, Ints
from tieline_agent.model.system import System

MARGIN_NOISE_MW = 1e-7
"""A margin often equals a rating, as on a line to a lone border bus. Rounding may pass it."""


def best_slopes(coefficients: Floats, widths: Floats) -> Floats:
    """(A8), for each row of coefficients: their median, weighted by the widths of the ranges."""
    order = np.argsort(coefficients, axis=1, kind="stable")
    below = widths[order].cumsum(axis=1)
    median = np.argmax(below >= below[:, -1:] / 2, axis=1)
    rows = np.arange(len(order))
    return coefficients[rows, order[rows, median]]


class Aggregate(System):
    """A system whose branches feel only each group's total import, and keep a margin for the rest:

    flow = true flow − Σ (coefficient − slope) × (import − middle of its range)
    margin = Σ |coefficient − slope| × width of the range / 2

    So a feasible state stays feasible however its groups' imports are split within the ranges.
    A slope serves all periods, and makes the sum of their margins least.
    """

    def __init__(
        self, system: System, groups: list[list[int]], least_mw: Floats, most_mw: Floats
    ) -> None:
        vars(self).update(vars(system))
        self.groups = groups
        self.membership = np.zeros((len(self.ties), len(groups)))
        """Tie × group: (31)."""
        self.deviation = system.tie_response()
        """Branch × tie: each coefficient less its group's slope."""
        self.width_mw = most_mw - least_mw
        for group, members in enumerate(groups):
            self.membership[members, group] = 1
            widths = self.width_mw[:, members].sum(axis=0)
            self.deviation[:, members] -= best_slopes(self.deviation[:, members], widths)[:, None]
        self._intercept_mw = (least_mw + most_mw) / 2 @ self.deviation.T
        self.base_flow_mw = system.base_flow_mw + self._intercept_mw
        margin_mw, reach_mw = self.width_mw / 2 @ abs(self.deviation).T, self.grid.reach_mw
        self.margin_mw = np.where(
            margin_mw > reach_mw + MARGIN_NOISE_MW, margin_mw, np.minimum(margin_mw, reach_mw)
        )
        self.low, self.high = system.low.copy(), system.high.copy()
        self.low[:, self.imports], self.high[:, self.imports] = least_mw, most_mw
        self._response = _angle_term_response(system)

    @property
    def group_ids(self) -> list[list[str]]:
        return [[self.ties[tie].id for tie in members] for members in self.groups]

    @property
    def angle_response(self) -> Floats:
        """Y, tie × tie: radians of border angle per MW of import."""
        return self._response / np.where(self.stiffness, self.stiffness, 1)[:, None]

    def window(self, periods: slice) -> Self:
        part = super().window(periods)
        part.width_mw, part._intercept_mw = self.width_mw[periods], self._intercept_mw[periods]
        return part

    def flows_mw(self, states: Floats, periods: Ints) -> Floats:
        error_mw = states[:, self.imports] @ self.deviation.T - self._intercept_mw[periods]
        return super().flows_mw(states, periods) - error_mw

    def flow_rows(self, branches: Ints) -> Floats:
        rows = super().flow_rows(branches)
        rows[:, self.imports] -= self.deviation[branches]
        return rows

    def published(self, states: Floats) -> tuple[Floats, Floats]:
        """The groups' imports, and the angle terms of θ⁰ = θ − Y·P. No split changes either."""
        imports = states[..., self.imports]
        return imports @ self.membership, states[..., self.angles] - imports @ self._response.T

    def levelled(self, prices: Floats) -> Floats:
        """The nearest border prices that favour no split of a group's import."""
        per_import, per_term = np.split(prices, 2, axis=-1)
        through_angles = per_term @ self._response
        mean = (per_import + through_angles) @ self.membership / self.membership.sum(axis=0)
        return np.concatenate([mean @ self.membership.T - through_angles, per_term], axis=-1)


def _angle_term_response(system: System) -> Floats:
    """For imports that leave again at their island's first AC tie, so no inner bus plays a part."""
    response = -system.equations[system.grid.islands :, system.imports].toarray()
    for first, *_ in system.islands:
        response[:, system.tie_island == system.tie_island[first]] -= response[:, [first]]
    return response
