"""What a case's outages leave of each element in each period. The method is not asked."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from tieline.arrays import Flags, Floats
from tieline_study.case.data import CaseData


class Availability:
    """Of some units, or of some branches and links. Tables are period × element."""

    def __init__(self, case: CaseData, kind: str, ids: Sequence[str]) -> None:
        horizon, column = case.forecast.horizon, {id: at for at, id in enumerate(ids)}
        length = timedelta(minutes=horizon.period_minutes)
        starts = [horizon.start - length, *horizon.times]
        self.cap_mw: Floats = np.full((horizon.periods, len(ids)), np.inf)
        self.changed: Flags = np.zeros(self.cap_mw.shape, dtype=bool)
        """An outage begins or ends between the period before and this one."""
        for outage in case.outages:
            if outage.kind == kind and (at := column.get(outage.element)) is not None:
                hit = np.array([one < outage.end and outage.start < one + length for one in starts])
                self.cap_mw[hit[1:], at] = self.cap_mw[hit[1:], at].clip(max=outage.max_mw or 0)
                self.changed[:, at] |= hit[1:] != hit[:-1]

    @property
    def in_service(self) -> Flags:
        return self.cap_mw > 0


def available_mwh(case: CaseData) -> float:
    """All renewable energy on offer. What an outage takes away is not curtailed."""
    forecast, horizon = case.renewable_mw, case.forecast.horizon
    forecast_mw = np.reshape(list(forecast.values()), (-1, horizon.periods)).T
    cap_mw = Availability(case, "unit", list(forecast)).cap_mw
    return float(np.minimum(forecast_mw, cap_mw).sum()) * horizon.period_hours
