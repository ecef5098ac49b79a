"""Which slow units share a slider: those that the network treats alike, and that are as fast."""

from typing import NamedTuple

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.equations import Balance, BorderAngle
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.sliding import Bands, sliding_bands
from tieline_agent.model.system import System

FEWEST_UNITS = 3
"""No smaller group is split off, so that a position tells of no single unit."""
BY_ANGLES, BY_ISLAND, BY_SPEED = 0.3, 3.0, 0.5
"""How much these differences count, beside those in the flows that bind and in the plans' use."""


def can_slide(system: System) -> bool:
    """Whether it has slow units, and ties for whose sake they would move."""
    return bool(system.ties) and len(system.limit(Ramp).slow_units) > 0


def bands_by(most_sliders: int, system: System, plans: Floats, watched: Flags) -> Bands:
    """`plans` is plan × period × state, and `watched` flags what binds in them."""
    ramp = system.limit(Ramp)
    units = ramp.slow_units
    span_mw = (system.high.max(axis=0) - system.low.min(axis=0))[units].clip(min=1e-9)
    outputs_mw, binds = np.vstack(list(plans))[:, units], watched.sum(axis=0)
    flows, usual = np.flatnonzero(binds), system.topologies.usual_period
    on_flows = system.limit(BranchRating).coefficients(flows, usual)[:, units].T * np.sqrt(
        binds[flows]
    )
    on_angles, island = (
        system.limit(one).matrix(usual)[:, units].T for one in (BorderAngle, Balance)
    )
    speed = np.log(ramp.slowest_step_mw / span_mw + 1e-3)[:, None]
    use = ((outputs_mw - system.low.min(axis=0)[units]) / span_mw).T
    traits = [
        _standardised(on_flows, span_mw),
        BY_ANGLES * _standardised(on_angles.toarray(), span_mw),
        BY_ISLAND * island.toarray(),
        BY_SPEED * speed,
        _standardised(use, span_mw),
    ]
    groups = _groups(np.hstack(traits), span_mw, most_sliders)
    low, high = system.limit(StoredEnergy).pinned(system.low, system.high, plans.mean(axis=0))
    return sliding_bands(ramp, low, high, groups, np.median(outputs_mw, axis=0))


def _standardised(traits: Floats, weights: Floats) -> Floats:
    centred = traits - np.average(traits, axis=0, weights=weights)
    scaled: Floats = centred / max(
        1e-9, np.average((centred**2).sum(axis=1), weights=weights) ** 0.5
    )
    return scaled


class _Cut(NamedTuple):
    gain: float
    """How much of the group's weighted scatter it removes."""
    halves: list[Ints]


def _groups(traits: Floats, weights: Floats, most: int) -> list[Ints]:
    """Cut the group that gains most, again and again."""
    groups: list[Ints] = [np.arange(len(traits))]
    while len(groups) < most:
        cuts = [_best_cut(members, traits[members], weights[members]) for members in groups]
        best = int(np.argmax([cut.gain for cut in cuts]))
        if cuts[best].gain <= 1e-9:
            break
        groups[best : best + 1] = cuts[best].halves
    return groups


def _best_cut(members: Ints, traits: Floats, weights: Floats) -> _Cut:
    """Across the direction in which the members differ most."""
    if len(members) < 2 * FEWEST_UNITS:
        return _Cut(0.0, [members])
    centred = traits - np.average(traits, axis=0, weights=weights)
    axis = np.linalg.svd(centred * np.sqrt(weights)[:, None], full_matrices=False).Vh[0]
    order = np.argsort(centred @ axis, stable=True)
    sizes = np.arange(FEWEST_UNITS, len(members) - FEWEST_UNITS + 1)
    below = weights[order].cumsum()[sizes - 1]
    above = weights[order[::-1]].cumsum()[::-1][sizes]
    moments = (centred * weights[:, None])[order].cumsum(axis=0)[sizes - 1]
    gains = (moments**2).sum(axis=1) * (1 / below + 1 / above)
    return _Cut(float(gains.max()), np.split(members[order], [sizes[gains.argmax()]]))
