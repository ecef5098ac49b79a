"""What each tie may carry in each period: its limits, its outages and its ramp."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tieline.arrays import Floats
from tieline.errors import InfeasibleError
from tieline.messages.horizon import Horizon, Span
from tieline.messages.outages import Outage
from tieline.messages.ties import Tie
from tieline.outages import edges, flow_limits_mw, limits_during_mw, limits_mw
from tieline.tolerances import SEAM_SPARE_MW


class TieSeam(NamedTuple):
    """The period in force that the horizon joins."""

    period: Span
    flow_mw: Mapping[str, float]
    outages: Sequence[Outage]
    """Those under which its flows were scheduled."""


class TieLimits:
    """Tables are period × tie. Raises InfeasibleError if a seam leaves a tie no flow.

    Between periods of m and n minutes a flow may change by its rate × (m + n) / 2, except into or
    out of the tie's outage.
    """

    def __init__(
        self,
        ties: Sequence[Tie],
        horizon: Horizon,
        outages: Sequence[Outage] = (),
        before: TieSeam | None = None,
        after: TieSeam | None = None,
    ) -> None:
        self._ties, self._horizon, ids = ties, horizon, [tie.id for tie in ties]
        self._limit_mw = limits_mw(outages, ids, horizon)
        self.in_service = self._limit_mw > 0
        self.least_mw, self.most_mw = flow_limits_mw(ties, self._limit_mw)
        self.low_mw, self.high_mw = self.least_mw.copy(), self.most_mw.copy()
        """The same, and within reach of the seams."""
        rates = np.array([tie.ramp_mw_per_min for tie in ties], dtype=float)
        self.ramped = np.flatnonzero(~np.isnan(rates))
        """The positions of the ties that have a ramp limit."""
        outer = (seam.period if seam else horizon.span for seam in (before, after))
        rates = np.where(edges(outages, ids, horizon, *outer) | np.isnan(rates), np.inf, rates)
        self.step_mw = rates[:-1] * horizon.period_minutes
        """Into each period. The seams are not among these."""
        self.step_mw[0] = np.inf
        for seam, end in ((before, 0), (after, -1)):
            if seam:
                self._join(seam, end, rates[end])

    def beyond_ramps_mw(self, flow_mw: Floats) -> Floats:
        change_mw = abs(np.diff(flow_mw, axis=0, prepend=flow_mw[:1]))
        return (change_mw - self.step_mw).clip(min=0)

    def _join(self, seam: TieSeam, end: int, rates: Floats) -> None:
        then_mw = limits_during_mw(seam.outages, seam.period)
        minutes = (seam.period.minutes + self._horizon.period_minutes) / 2
        for column in self.ramped.tolist():
            tie = self._ties[column].id
            if tie not in seam.flow_mw or then_mw[tie] != self._limit_mw[end, column]:
                continue
            flow_mw, reach_mw = seam.flow_mw[tie], rates[column] * minutes + SEAM_SPARE_MW
            low = self.low_mw[end, column] = max(self.low_mw[end, column], flow_mw - reach_mw)
            high = self.high_mw[end, column] = min(self.high_mw[end, column], flow_mw + reach_mw)
            if low > high:
                raise InfeasibleError(
                    f"tie {tie} cannot join the {flow_mw:,.2f} MW in force from {seam.period} "
                    f"within its ramp; it misses by {low - high:,.2f} MW"
                )
