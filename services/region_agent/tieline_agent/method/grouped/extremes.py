"""The farthest that one period's imports can go, which gives each tie's range."""

import numpy as np

from tieline.arrays import Flags, Floats, Ints, rounded
from tieline.tolerances import IMPORT_DECIMALS
from tieline_agent.method.plans import solved
from tieline_agent.method.prices import Prices
from tieline_agent.method.search import SEARCH_LIMITS
from tieline_agent.method.tasks import Mapper, windows
from tieline_agent.model.batch import PeriodBatch
from tieline_agent.model.problem import PeriodProblem
from tieline_agent.model.system import System

STEEPEST = 1e6
"""An import price of this many times the scale of prices leaves z only to break ties."""


class Extremes:
    """Solves one-period LPs together, and singly those that the batch cannot."""

    def __init__(self, system: System, watched: Flags) -> None:
        self._system, self.batch = system, PeriodBatch(system, SEARCH_LIMITS, watched)
        self._steepest = STEEPEST * Prices(system).scale

    def states(
        self, periods: Ints, low: Floats, high: Floats, per_import: Floats, per_z: Floats
    ) -> Floats:
        """Maximise per_import · imports + per_z × z, a row per LP; a rising z is not sought."""
        weight = np.maximum(-per_z, abs(per_import).max(axis=1, initial=0) / self._steepest)
        prices = -per_import / np.where(weight > 0, weight, 1)[:, None]
        prices = np.hstack([prices, np.zeros_like(prices)])
        states, done = self.batch.solve(periods, low, high, prices)
        if not done.all():
            problem = PeriodProblem(self._system, SEARCH_LIMITS, self.batch.watched[None])
            for row in np.flatnonzero(~done):
                problem.move_to(periods[row], low[row], high[row])
                problem.set_prices(prices[row])
                states[row] = solved(problem)[0]
        return states


def import_ranges(system: System, mapper: Mapper) -> tuple[Floats, Floats]:
    """Period × tie: the least and the most that each can import, whatever the others do."""
    parts = mapper(_ranges, [system.window(one) for one in windows(len(system.low))])
    least, most = rounded(np.hstack(list(parts)), IMPORT_DECIMALS)
    limits = system.low[:, system.imports], system.high[:, system.imports]
    return np.clip(np.minimum(least, most), *limits), np.clip(most, *limits)


def _ranges(system: System) -> Floats:
    shape = 2, len(system.low), len(system.ties)
    side, period, tie = np.indices(shape).reshape(3, -1)
    per_import = np.eye(len(system.ties))[tie] * (2 * side - 1)[:, None]
    extremes = Extremes(system, system.nothing_watched()[0])
    low, high = system.low[period], system.high[period]
    states = extremes.states(period, low, high, per_import, np.zeros(len(tie)))
    return states[np.arange(len(tie)), system.imports.start + tie].reshape(shape)
