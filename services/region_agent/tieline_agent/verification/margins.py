"""The mixes that an envelope's margins allow, by an LP written apart from the coordinator's."""

import numpy as np
from scipy import sparse

from tieline import fallback
from tieline.arrays import Floats
from tieline.errors import InfeasibleError
from tieline.messages.publication import Envelope, Margin, RunningSum


def with_sums(envelope: Envelope, sums: list[RunningSum]) -> Envelope:
    """The running sums as margins of its own. If every envelope keeps them, so does any mix."""
    if not sums:
        return envelope
    own, none = len(envelope.margins[0].now) if envelope.margins else 0, [0.0] * len(sums)
    margins = [
        one.model_copy(update={"now": one.now + none, "before": one.before + none})
        for one in envelope.margins or ()
    ]
    each = np.eye(own + len(sums))[own:].tolist()
    margins += [
        Margin(now=now, before=[0.0] * len(now), **dict(one))
        for now, one in zip(each, sums, strict=True)
    ]
    periods = [
        one.model_copy(
            update={
                "coordinates": np.hstack(
                    [one.coordinates or [[]] * len(one.z), one.changes or []]
                ).tolist()
            }
        )
        for one in envelope.periods
    ]
    return Envelope(periods=periods, margins=margins)


class AllowedMixes:
    """The variables are each period's vertex weights, and then each margin in each period."""

    def __init__(self, envelope: Envelope) -> None:
        assert envelope.margins
        self.coordinates = [np.array(one.coordinates) for one in envelope.periods]
        periods, margins = len(self.coordinates), envelope.margins
        self._ends = np.cumsum([len(one) for one in self.coordinates])
        same, earlier = sparse.eye_array(periods), sparse.eye_array(periods, k=-1)
        by_weight = [
            self._by_period(one.now) + earlier @ self._by_period(one.before) for one in margins
        ]
        by_margin = sparse.block_diag([one.carry * earlier - same for one in margins])
        sums = sparse.block_diag([np.ones((1, len(one))) for one in self.coordinates])
        self._rows = sparse.block_array(
            [[sums, None], [sparse.vstack(by_weight), by_margin]], format="csr"
        )
        self._targets = np.append(np.ones(periods), np.negative([one.constant for one in margins]))
        self._most = np.append(np.ones(self._ends[-1]), [one.most for one in margins])

    def _by_period(self, factors: list[float]) -> sparse.coo_array:
        return sparse.block_diag([(one @ factors)[None] for one in self.coordinates])

    def cheapest(self, costs: list[Floats]) -> list[Floats] | None:
        """Each period's vertex weights at these costs. None if the margins allow no mix at all."""
        cost = np.zeros(len(self._most))
        cost[: self._ends[-1]] = np.concatenate(costs)
        try:
            best = fallback.solve(cost, (0 * cost, self._most), self._rows, (self._targets,) * 2)
        except InfeasibleError:
            return None
        return np.split(best.values, self._ends)[:-1]
