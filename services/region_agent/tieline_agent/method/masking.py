"""Keep the renewables' forecast out of a publication.

A vertex at which all renewable power is curtailed would have the forecast's total as its z. So a
direction that ends there is searched again, with a share of that power held in use. The share
differs by period and is unknown outside, so the largest z is only a lower bound on the forecast.
"""

from hashlib import sha256

import numpy as np

from tieline.arrays import Flags, Floats, Ints, rounded
from tieline.tolerances import BINDING_MW
from tieline_agent.model.limits.equations import Balance
from tieline_agent.model.system import System

HELD_SHARE = (0.02, 0.25)


def reveals_forecast(system: System, states: Floats, periods: Ints | int) -> Flags:
    """Which states curtail all the renewable power of a period that has some."""
    green = system.fleet.renewable
    unused = states[:, system.outputs][:, green].sum(axis=1) < BINDING_MW
    return unused & system.fleet.max_mw[periods][..., green].any(axis=-1)


def masking_bounds(system: System, low: Floats, periods: Ints) -> Floats:
    """Lower bounds on states that keep the period's share of each renewable unit in use."""
    fleet, raised = system.fleet, low.copy()
    distinct, which = np.unique(periods, return_inverse=True)
    shares = np.array([_share(system, period) for period in distinct])
    floor_mw = shares[which, None] * fleet.max_mw[periods]
    raised[:, system.outputs][:, fleet.renewable] = floor_mw[:, fleet.renewable]
    return raised


def _share(system: System, period: int) -> float:
    """Drawn from the period's private numbers, so that the same input gives the same vertices."""
    private = np.append(system.fleet.max_mw[period], system.limit(Balance).target[period])
    draw = int.from_bytes(sha256(rounded(private, 3).tobytes()).digest()[:4]) / 2**32
    return HELD_SHARE[0] + draw * (HELD_SHARE[1] - HELD_SHARE[0])
