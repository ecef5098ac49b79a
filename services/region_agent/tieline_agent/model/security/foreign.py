"""What losses in other regions do to this one's lines."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.messages.shifts import ForeignLoss
from tieline_agent.model.limits.secure_rating import Bounds
from tieline_agent.model.security.factors import Factors
from tieline_agent.model.security.lines import AT_ONCE, Lines
from tieline_agent.model.security.pairs import spare_mw
from tieline_agent.model.topology import Topologies


class Threats:
    """Of some foreign losses. With its loading s, each adds shift × s to a line's flow."""

    def __init__(
        self,
        lines: Lines,
        topologies: Topologies,
        factors: Mapping[int, Factors],
        layout_of_period: Sequence[int],
        losses: Sequence[ForeignLoss],
    ) -> None:
        self._lines, self._topologies, self._factors = lines, topologies, factors
        self._layout_of_period, self._losses = layout_of_period, losses

    def shifts_mw(self) -> Iterator[tuple[Ints, slice, Floats]]:
        """Periods of one topology, some of the losses, and their line × loss shifts.

        A shift is zero where it could not overload its line.
        """
        lines, each = self._lines, max(1, AT_ONCE // max(1, len(self._lines.ids)))
        for period, alike in self._topologies.groups():
            layout, spare = self._layout_of_period[period], spare_mw(lines, alike)
            for first in range(0, len(self._losses), each):
                losses = self._losses[some := slice(first, first + each)]
                import_mw = np.array([one.import_mw[layout] for one in losses])
                shift_mw = self._factors[period].per_import @ import_mw.T
                watched = [[tie in one.watched for one in losses] for tie in lines.tie_ids]
                shift_mw[lines.branches :] *= np.reshape(watched, (-1, len(losses)))
                yield alike, some, shift_mw * (abs(shift_mw) > spare[:, None])

    def excess(self) -> Floats:
        """By loss: the worst overload that it could cause, as a share of the line's scale."""
        found = np.zeros(len(self._losses))
        for periods, some, shift_mw in self.shifts_mw():
            beyond_mw = (abs(shift_mw) - spare_mw(self._lines, periods)[:, None]).clip(min=0)
            worst = (beyond_mw / self._lines.scale_mw[:, None]).max(axis=0, initial=0)
            found[some] = np.maximum(found[some], worst)
        return found

    def largest_mw(self) -> Floats:
        """Period × line: the most that any adds, either way."""
        found = np.zeros(self._lines.emergency_mw.shape)
        for periods, _, shift_mw in self.shifts_mw():
            found[periods] = np.maximum(found[periods], abs(shift_mw).max(axis=1))
        return found

    def within(self, least: Floats, most: Floats) -> Bounds:
        """The least and the most that any adds, at period × loss loadings in these ranges."""
        low, high = np.zeros((2, *self._lines.emergency_mw.shape))
        for periods, some, shift_mw in self.shifts_mw():
            threatened = np.flatnonzero(shift_mw.any(axis=1))
            for period in periods:
                ends = np.hstack(
                    [shift_mw[threatened] * one[period, some] for one in (least, most)]
                )
                low[period, threatened] = np.minimum(low[period, threatened], ends.min(axis=1))
                high[period, threatened] = np.maximum(high[period, threatened], ends.max(axis=1))
        return Bounds(low, high)
