"""Seeded renewable scenarios around a forecast."""

from dataclasses import replace

import numpy as np

from tieline.arrays import Floats
from tieline.messages.horizon import Horizon
from tieline_study.case.data import CaseData

MEMORY_HOURS = 6.0
"""Errors this far apart have a correlation of 1/e."""


def perturbed(case: CaseData, seed: int, number: int, spread: float) -> CaseData:
    """The forecast times (1 + spread × error), kept between zero and each plant's capacity.

    The error is standard normal: in equal parts the system's, the region's and the plant's own.
    A scenario depends on its seed and number alone, not on how many are drawn.
    """
    forecast, random = case.forecast, np.random.default_rng([seed, number])
    area = {bus.id: bus.region or bus.area for bus in case.network.buses}
    plants = [unit for unit in case.network.units if unit.id in case.renewable_mw]
    areas, region = np.unique([area[unit.bus] for unit in plants], return_inverse=True)
    system, regional, own = (
        _errors(random, forecast.horizon, count) for count in (1, len(areas), len(plants))
    )
    error = (system + regional[region] + own) / np.sqrt(3)
    expected = np.array([forecast.available_mw[unit.id] for unit in plants])
    capacity = np.maximum([unit.max_mw for unit in plants], expected.max(axis=1))
    drawn = np.clip((expected * (1 + spread * error)).round(3), 0, capacity[:, None])
    available = dict(zip((unit.id for unit in plants), drawn.tolist(), strict=True))
    return replace(
        case,
        forecast=forecast.model_copy(update={"available_mw": forecast.available_mw | available}),
    )


def _errors(random: np.random.Generator, horizon: Horizon, count: int) -> Floats:
    """Series × period: stationary first-order autoregressions of unit variance."""
    kept = np.exp(-horizon.period_hours / MEMORY_HOURS)
    errors = random.standard_normal((count, horizon.periods))
    for period in range(1, horizon.periods):
        errors[:, period] = kept * errors[:, period - 1] + np.sqrt(1 - kept**2) * errors[:, period]
    return errors
