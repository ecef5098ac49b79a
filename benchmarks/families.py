"""Families of drawn cases: a public network on any day, with any plants, ramps and loads."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from benchmarks.cases import Built, areas, ring
from tieline.messages.grid import Unit

RAMP_SHARES_AN_HOUR = (0.1, 0.6)
PLANT_SHARES = (0.1, 2.6)
"""An area's wind and solar capacity, as a share of its nominal load. Both are log-uniform."""
HIGHEST_MINIMUM_SHARE = 0.1

Draw = Callable[[np.random.Generator, int, date], Built]


def _own_areas(name: str, plants: int, rng: np.random.Generator, seed: int, day: date) -> Built:
    shares = np.exp(rng.uniform(np.log(PLANT_SHARES[0]), np.log(PLANT_SHARES[1]), 8))
    shares[rng.integers(3)] = PLANT_SHARES[1]  # One area at least has power to spare.
    return areas(name, shares.tolist(), plants, seed, day)


def _ring(name: str, plants: int, rng: np.random.Generator, seed: int, day: date) -> Built:
    return ring(name, int(rng.integers(3, 6)), int(rng.integers(1, 4)), plants, seed, day)


FAMILIES: dict[str, Draw] = {
    "24_ieee_rts": partial(_own_areas, "24_ieee_rts", 3),
    "39_epri": partial(_own_areas, "39_epri", 5),
    "73_ieee_rts": partial(_own_areas, "73_ieee_rts", 8),
    "179_goc": partial(_own_areas, "179_goc", 8),
    "588_sdet": partial(_own_areas, "588_sdet", 5),
    "ring-57_ieee": partial(_ring, "57_ieee", 6),
    "ring-200_activ": partial(_ring, "200_activ", 12),
}


def drawn(family: str, seed: int) -> Built:
    """The same for the same seed. It need not have a dispatch."""
    rng = np.random.default_rng([seed, *family.encode()])
    built = FAMILIES[family](rng, seed, date(2020, 1, 1) + timedelta(days=int(rng.integers(365))))
    network = built.case.network
    units = [_with_drawn_ramp(unit, rng) for unit in network.units]
    case = replace(built.case, network=network.model_copy(update={"units": units}))
    return replace(built, case=case)


def _with_drawn_ramp(unit: Unit, rng: np.random.Generator) -> Unit:
    if unit.ramp_up_mw_per_min is None:
        return unit
    rate = unit.max_mw * float(np.exp(rng.uniform(*np.log(RAMP_SHARES_AN_HOUR)))) / 60
    least_mw = min(unit.min_mw, HIGHEST_MINIMUM_SHARE * unit.max_mw)
    changes = {"min_mw": least_mw, "ramp_up_mw_per_min": rate, "ramp_down_mw_per_min": rate}
    return unit.model_copy(update=changes)
