"""The regional model with its ties aggregated into groups: equations (29)-(36) of the paper."""

import numpy as np

from tieline.arrays import Floats, Ints
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.ranges import TieRating
from tieline_agent.model.system import System

MARGIN_NOISE_MW = 1e-7
"""A margin often equals a rating, as on a line to a lone border bus. Rounding may pass it."""


def best_slopes(coefficients: Floats, widths: Floats) -> Floats:
    """For each row, the slope that minimises Σ width × |coefficient − slope|: the weighted median.

    Equation (A8) of the paper.
    """
    order = np.argsort(coefficients, axis=1, kind="stable")
    below = widths[order].cumsum(axis=1)
    median = np.argmax(below >= below[:, -1:] / 2, axis=1)
    rows = np.arange(len(order))
    return coefficients[rows, order[rows, median]]


class GroupedRating(BranchRating):
    """Monitored flows that feel only each group's total import, and keep a margin for the rest:

    flow = true flow − Σ (coefficient − slope) × (import − middle of its range)
    margin = Σ |coefficient − slope| × width of the range / 2

    So a feasible state stays feasible however its groups' imports are split within the ranges.
    A slope serves all periods, and makes the sum of their margins least.
    """

    by_period = (*BranchRating.by_period, "rated_mw", "margin_mw", "width_mw", "_intercept_mw")

    def __init__(self, exact: BranchRating, groups: list[list[int]], ranges: TieRating) -> None:
        vars(self).update(vars(exact))
        self._imports, self.width_mw = ranges.columns, ranges.high - ranges.low
        self.deviation = exact.flows_per_mw(ranges.columns)
        """Monitored flow × tie: each coefficient less its group's slope."""
        for members in groups:
            widths = self.width_mw[:, members].sum(axis=0)
            self.deviation[:, members] -= best_slopes(self.deviation[:, members], widths)[:, None]
        self._intercept_mw = (ranges.low + ranges.high) / 2 @ self.deviation.T
        self.idle_flow_mw = exact.idle_flow_mw + self._intercept_mw
        margin_mw = self.width_mw / 2 @ abs(self.deviation).T
        self.rated_mw = np.broadcast_to(exact.reach_mw, margin_mw.shape)
        """Period × monitored flow: the reach before the margin is taken off."""
        beyond = margin_mw > self.rated_mw + MARGIN_NOISE_MW
        self.margin_mw = np.where(beyond, margin_mw, np.minimum(margin_mw, self.rated_mw))
        self.low, self.high = exact.low + self.margin_mw, exact.high - self.margin_mw

    def monitored_flows_mw(self, states: Floats, periods: Ints) -> Floats:
        error_mw = states[:, self._imports] @ self.deviation.T - self._intercept_mw[periods]
        return super().monitored_flows_mw(states, periods) - error_mw

    def coefficients(self, members: Ints, period: int = 0) -> Floats:
        rows = super().coefficients(members, period)
        rows[:, self._imports] -= self.deviation[members]
        return rows

    def flows_per_mw(self, columns: slice, period: int = 0) -> Floats:
        deviation = np.zeros((len(self.ids), self._imports.stop))
        deviation[:, self._imports] = self.deviation
        return super().flows_per_mw(columns, period) - deviation[:, columns]


class Aggregate(System):
    """A system whose ties are in groups, each tie within a range of imports.

    It must have one topology in all periods, as the slopes and the angles' response do.
    """

    def __init__(
        self, system: System, groups: list[list[int]], least_mw: Floats, most_mw: Floats
    ) -> None:
        vars(self).update(vars(system))
        self.groups = groups
        self.membership = np.zeros((len(self.ties), len(groups)))
        """Tie × group: one where the tie is in the group. Equation (31) of the paper."""
        for group, members in enumerate(groups):
            self.membership[members, group] = 1
        ranges = TieRating([tie.id for tie in self.ties], self.imports, least_mw, most_mw)
        rating = GroupedRating(system.limit(BranchRating), groups, ranges)
        self._set_limits(self._limits_with([ranges, rating]))
        self._response = system.angle_term_response()

    @property
    def rating(self) -> GroupedRating:
        return self.limit(GroupedRating)

    @property
    def group_ids(self) -> list[list[str]]:
        return [[self.ties[tie].id for tie in members] for members in self.groups]

    @property
    def angle_response(self) -> Floats:
        """Y, tie × tie: radians of border angle per MW of import."""
        return self._response / np.where(self.stiffness, self.stiffness, 1)[:, None]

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
