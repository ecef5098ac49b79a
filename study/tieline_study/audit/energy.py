"""What storage units hold when their outputs are carried out. The method is not asked."""

from typing import NamedTuple

import numpy as np

from tieline.arrays import Floats
from tieline.messages.grid import Store
from tieline_study.case.data import CaseData

HALVINGS = 60


class Simulated(NamedTuple):
    energy_mwh: Floats
    """Period × unit, at the period's end."""
    final_mwh: Floats
    """By unit: the least that it must hold at the end."""


def simulated(case: CaseData, output_mw: Floats) -> Simulated:
    """For period × storage unit outputs. A cyclic unit starts as low as it can."""
    found = Simulated(np.zeros(output_mw.shape), np.zeros(output_mw.shape[1]))
    for column, store in enumerate(case.network.storage):
        own, start_mwh = output_mw[:, column].tolist(), store.initial_mwh
        if start_mwh is None:
            low, start_mwh = store.min_mwh, store.energy_mwh
            for _ in range(HALVINGS):
                path = _path(case, store, own, middle := (low + start_mwh) / 2)
                enough = (
                    min(path) >= store.min_mwh - 1e-4 and path[-1] >= (store.final_mwh or 0) - 1e-4
                )
                low, start_mwh = (low, middle) if enough else (middle, start_mwh)
        found.energy_mwh[:, column] = _path(case, store, own, start_mwh)
        closes = store.initial_mwh is None or store.final_mwh is None
        found.final_mwh[column] = max(store.final_mwh or 0, start_mwh * closes)
    return found


def _path(case: CaseData, store: Store, output_mw: list[float], mwh: float) -> list[float]:
    """It charges or discharges, never both. It keeps all the inflow that leaves it room to."""
    hours, path = case.forecast.horizon.period_hours, []
    kept = (1 - store.standing_loss) ** hours
    inflow_mw = case.forecast.inflow_mw.get(store.id, [0.0] * len(output_mw))
    drawn_mwh = [
        hours * (mw / store.discharge_efficiency if mw > 0 else mw * store.charge_efficiency)
        for mw in output_mw
    ]
    most_mwh = [store.energy_mwh]
    for later_mwh in reversed(drawn_mwh[1:]):
        most_mwh.append(min(store.energy_mwh, (most_mwh[-1] + later_mwh) / kept))
    for drawn, arriving_mw, most in zip(drawn_mwh, inflow_mw, reversed(most_mwh), strict=True):
        mwh = kept * mwh - drawn
        mwh += min(hours * arriving_mw, max(0.0, most - mwh))
        path.append(mwh)
    return path
