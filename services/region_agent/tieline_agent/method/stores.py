"""Storage in a publication: which units the coordinator may steer, and directions for them.

The vertices carry such a unit's changes of energy, and running sums keep them within its limits.
"""

from dataclasses import replace
from hashlib import sha256

import numpy as np

from tieline.arrays import Floats, rounded
from tieline.messages.publication import RunningSum
from tieline.tolerances import COORDINATE_DECIMALS, ENERGY_SPARE_MWH
from tieline_agent.method.directions import Directions
from tieline_agent.method.search import Probes
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.system import System

PRIVATE_FACTOR = (1.0, 2.0)
"""A change of one is a period at full power, times a factor from this range."""
ALIKE = 0.6
"""The share of directions in which stored energy is worth about the same in all units."""
SPREAD, IDLE_SPREAD, IDLE_SHARE = (0.002, 0.2), (0.03, 2.0), 0.5
"""Times the scale of prices: how far a unit's own price strays, and the band around it in which
the unit stays idle. Only that share of directions has such a band."""
EMPHASIS = (0.003, 0.3)
"""In a further exchange: how far a unit's price strays from the coordinator's."""


def steering(system: System, most: int) -> System:
    """With the largest units carried, in a private order. An inflow is a forecast, and would show
    in the changes, so a unit that has one is never among them."""
    storage = system.storage
    if not (most and system.ties and len(storage)):
        return system
    power_mw = np.array([max(one.charge_mw, one.discharge_mw) for one in storage.stores])
    size = np.sqrt(power_mw * [one.energy_mwh - one.min_mwh for one in storage.stores])
    size[storage.fed] = 0
    units = np.argsort(-size, stable=True)[: min(most, np.count_nonzero(size))]
    seed = int.from_bytes(sha256(repr(storage.stores).encode()).digest())
    order, factors = np.random.default_rng(seed).random((2, len(storage)))
    scale_mwh = storage.hours * power_mw * np.interp(factors, (0, 1), PRIVATE_FACTOR)
    units = units[np.argsort(order[units], stable=True)]
    return system.with_limits(system.limit(StoredEnergy).carrying(units, scale_mwh))


def running_sums(system: System) -> list[RunningSum]:
    """Each as its distance from a floor. A limit that the horizon cannot reach is drawn in."""
    energy = system.limit(StoredEnergy)
    sums, carried = energy.sums, energy.carried_sums
    if not len(carried):
        return []
    given_mwh, scale_mwh = energy.running(sums.given_mwh), energy.scale_mwh[sums.unit]
    reach_mwh = energy.running(energy.largest_changes_mwh(system.low, system.high)) + scale_mwh
    low = np.maximum(sums.low_mwh - ENERGY_SPARE_MWH - given_mwh, -reach_mwh)
    high = np.minimum(sums.high_mwh + ENERGY_SPARE_MWH - given_mwh, reach_mwh)
    constant = -low
    constant[1:] += sums.kept * low[:-1]
    return [
        RunningSum(
            constant=rounded(constant[:, one] / scale_mwh[one], COORDINATE_DECIMALS + 2).tolist(),
            most=rounded(
                ((high - low)[:, one] / scale_mwh[one]).clip(1e-6, 1e6), COORDINATE_DECIMALS
            ).tolist(),
            carry=sums.kept[one],
        )
        for one in carried
    ]


def with_prices(
    system: System, source: Directions, probes: Probes, around: Floats | None = None
) -> Probes:
    """Prices for the carried units' columns: guesses, or near these period × column ones."""
    energy, storage, count = system.limit(StoredEnergy), system.storage, probes.directions.shape[1]
    if not len(energy.carried) or not count:
        return probes
    columns, scale = energy.carried_columns, source.prices.scale
    unit = np.unique(storage.unit[columns - storage.columns.start], return_inverse=True)[1]
    noise = source.normal(count, 1) + source.normal(count, len(energy.carried))
    strays = scale * source.sizes(count, *(SPREAD if around is None else EMPHASIS)) * noise
    per_output = np.where(columns < storage.spills.start, 1.0, -1.0)  # A start gives energy.
    if around is not None:
        return replace(probes, storage_prices=around[:, None] + per_output * strays[:, unit])
    own = source.uniform(count, len(energy.carried))
    quantiles = np.where(
        (source.strata(count) < ALIKE)[:, None], source.strata(count)[:, None], own
    )
    worth = source.prices.likely(quantiles.ravel()).reshape(-1, *own.shape) + strays
    idle = scale * source.sizes(count, *IDLE_SPREAD) * (source.strata(count) < IDLE_SHARE)[:, None]
    moving = (columns < storage.spills.start) * np.where(columns < storage.charges.start, 1, -1)
    return replace(probes, storage_prices=per_output * worth[..., unit] + idle * moving)
