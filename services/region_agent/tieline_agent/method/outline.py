"""A first publication in outline: plans, and directions in which to search around them."""

from functools import partial
from math import ceil
from operator import call
from typing import NamedTuple

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.messages.method import Levels
from tieline.messages.schedule import BorderState
from tieline_agent.method.caution import cautious, plan_cautions
from tieline_agent.method.directions import Directions
from tieline_agent.method.plans import Plan, plan_alone, plan_keeping, plans_at
from tieline_agent.method.search import Probes
from tieline_agent.method.sliders import bands_by, can_slide
from tieline_agent.method.stores import with_prices
from tieline_agent.method.tasks import Mapper
from tieline_agent.method.widest import widest_levels
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.sliding import Bands, Sliders
from tieline_agent.model.system import System


class Outline(NamedTuple):
    probes: list[Probes]
    watched: Flags
    """Period × branch: what binds in the plans."""
    alone: Plan | None
    """The plan with no power on any tie, if one was sought and found."""


class Outlook(NamedTuple):
    """A guess at the neighbours. It gets two plans, with opposite patterns of prices, so that a
    mix of them can follow either."""

    price: float
    """Of imports, under the curtailment objective."""
    import_share: float
    """Under the cost objective, imports cost what the region would pay with this much of them."""
    weight: float
    """Its share of the directions."""
    skew: float
    """Above one, its directions lean towards cheap imports."""


OUTLOOKS = (
    Outlook(price=-0.04, import_share=0.1, weight=0.2, skew=0.6),
    Outlook(price=-0.08, import_share=-0.1, weight=0.2, skew=0.6),
    Outlook(price=-0.2, import_share=0.25, weight=0.2, skew=1.0),
    Outlook(price=-0.7, import_share=0.6, weight=0.28, skew=2.0),
    Outlook(price=0.3, import_share=-0.35, weight=0.06, skew=0.6),
)
"""Prices rise in a geometric ladder, as congestion makes a MW worth anything from a hundredth of
its curtailment to all of it. The last outlook supplies neighbours that are short of power."""
OUTLOOKS_BESIDE_SLIDERS = (
    Outlook(price=-0.08, import_share=0.0, weight=0.47, skew=0.6),
    Outlook(price=-0.7, import_share=0.6, weight=0.47, skew=2.0),
)
"""Bands that slide cover what lies between, so fewer plans do better: each gets more directions."""
ALONE_WEIGHT, IN_FORCE_WEIGHT = 0.06, 0.2
PLAN_SPREAD, PLAN_SPREAD_BESIDE_SLIDERS = 0.2, 0.05
"""The size of a plan's pattern, as a share of its outlook's price."""
SPREAD = (0.01, 1.0)
"""The size of a direction's pattern is log-uniform in this range, times the scale of prices."""
GRADED_DIRECTIONS, GRADED_SPREAD = 8, (0.0005, 0.1)
"""Cost rises in many small steps, which takes more directions and finer patterns to trace."""
LEANING = 0.5
"""How much of its plan's pattern a direction takes: an envelope serves best near its own prices."""
MOST_SLIDERS = 8
"""More sliders gain little, and each is a row of the coordination LP in every period."""
SLIDING_SHARE, GRADED_SLIDING_SHARE = 0.5, 0.2
"""Of the directions. Under the cost objective they come on top of the others."""
SLIDERS_FREE = 0.3
"""The share of those that put no price on the sliders. The others' prices follow SPREAD."""
SMALL_STATE = 120
"""With fewer variables than this, an LP is so quick that a region can afford more directions."""
SECURE_DIRECTIONS = 1.5
"""The limits after a loss give the polytope more faces, which takes this many times as many."""
PER_STORE = 1.0
"""What a storage unit that the vertices carry adds to the dimension."""
SEED = 0


def direction_count(system: System) -> int:
    """Per period, at effort 1. It grows slowly in high dimensions, where refinement does better."""
    more = np.clip(SMALL_STATE / max(1, system.angles.stop), 1, 2)
    each = 19 if system.objective.kind == "cost" else ceil(19 * more)
    dimension = system.dimension + ceil(PER_STORE * len(system.limit(StoredEnergy).carried))
    count = min(each * dimension, 240 + 2 * dimension)
    return ceil(SECURE_DIRECTIONS * count) if system.import_responses else count


def outline(
    system: System,
    levels: Levels,
    effort: float,
    sliding: bool = False,
    mapper: Mapper = map,
    in_force: BorderState | None = None,
    as_in_force: System | None = None,
) -> Outline:
    """With `sliding`, one envelope slides if any can. One more lies around the best dispatch that
    keeps the border `in_force`, if there is such a dispatch. `as_in_force` has the further
    limits that came with that border, if any did.

    Raises InfeasibleError if the system has no dispatch.
    """
    source, total = Directions(system, SEED), effort * direction_count(system)
    drawn = _afresh(system, source, levels, total, sliding, mapper)
    if in_force and (kept := plan_keeping(as_in_force or system, in_force, drawn.watched)):
        drawn.probes.append(Probes(kept.states, _guesses(source, ceil(total * IN_FORCE_WEIGHT))))
    likely = np.median([one.plan for one in drawn.probes if one.plan is not None], axis=0)
    probes = [cautious(system, source, one, likely) for one in drawn.probes]
    return drawn._replace(probes=[with_prices(system, source, one) for one in probes])


def likely_states(system: System) -> list[Floats]:
    """A few plans, quickly."""
    source = Directions(system, SEED)
    outlooks = [one for one in OUTLOOKS_BESIDE_SLIDERS for _ in range(2)]
    patterns = PLAN_SPREAD * source.contrasts(len(OUTLOOKS_BESIDE_SLIDERS))
    return [
        one.states for one in plans_at(system, _plan_prices(system, source, outlooks, patterns))
    ]


def _afresh(
    system: System, source: Directions, levels: Levels, total: float, sliding: bool, mapper: Mapper
) -> Outline:
    if levels == "widest":
        plan, bounds = widest_levels(system, system.nothing_watched())
        bands = Bands(*bounds, Sliders.none(*system.low.shape))
        probe = Probes(plan.states, _guesses(source, ceil(total)), bands=bands)
        return Outline([probe], plan.binding, None)
    sliding = sliding and can_slide(system)
    few = sliding and not source.prices.graded  # Bands that slide follow no merit order.
    ladder = OUTLOOKS_BESIDE_SLIDERS if few else OUTLOOKS
    outlooks, patterns = [one for one in ladder for _ in range(2)], source.contrasts(len(ladder))
    spread = PLAN_SPREAD_BESIDE_SLIDERS if few else PLAN_SPREAD
    prices = _plan_prices(system, source, outlooks, spread * patterns)
    planning = partial(plans_at, system, prices, plan_cautions(system, len(prices)))
    plans, alone = mapper(call, [planning, partial(plan_alone, system)])
    watched = np.any([plan.binding for plan in plans], axis=0)
    around = total * (1 - SLIDING_SHARE) if few else total
    probes = [
        Probes(plan.states, _guesses(source, ceil(around * one.weight / 2), one.skew, pattern))
        for plan, one, pattern in zip(plans, outlooks, patterns, strict=True)
    ]
    if alone:
        probes += _probes_at_rest(system, source, alone, ceil(around * ALONE_WEIGHT))
    if sliding:
        bands = bands_by(MOST_SLIDERS, system, np.array([plan.states for plan in plans]), watched)
        share = SLIDING_SHARE if few else GRADED_SLIDING_SHARE
        probes.append(_sliding(source, bands, ceil(total * share)))
    return Outline(probes, watched, alone)


def _plan_prices(
    system: System, source: Directions, outlooks: list[Outlook], patterns: Floats
) -> Floats:
    """Plan × period × price."""
    prices = np.array([outlook.price for outlook in outlooks])
    common = np.tile(prices, (len(system.low), 1))
    if source.prices.graded:
        common = source.prices.marginal(np.array([outlook.import_share for outlook in outlooks]))
    return source.combined(common[..., None], abs(prices)[:, None] * patterns).swapaxes(0, 1)


def _guesses(
    source: Directions, count: int, skew: float = 1.0, pattern: Floats | float = 0.0
) -> Floats:
    """Directions for when nothing is known of the neighbours."""
    if source.prices.graded:
        # Opposite patterns at one price share a dispatch, so mixing them loses nothing.
        pairs = ceil(GRADED_DIRECTIONS * count / 2)
        common = source.prices.likely(source.strata(pairs) ** skew).repeat(2, axis=1)
        sizes = source.sizes(pairs, *GRADED_SPREAD).repeat(2, axis=0)
        return source.combined(common[..., None], sizes * source.patterns(2 * pairs))
    patterns = source.patterns(count, tails=1.0) + LEANING * pattern
    import_prices = source.prices.likely(source.quantiles(count) ** skew)
    return source.combined(import_prices, source.sizes(count, *SPREAD) * patterns)


def _sliding(source: Directions, bands: Bands, count: int) -> Probes:
    directions = _guesses(source, count)
    count = directions.shape[1]
    signs = source.normal(count, 1) + source.normal(count, len(bands.sliders))
    sizes = source.sizes(count, *SPREAD) * (source.strata(count) > SLIDERS_FREE)[:, None]
    return Probes(None, directions, bands=bands, slider_prices=source.prices.scale * sizes * signs)


def _probes_at_rest(system: System, source: Directions, alone: Plan, count: int) -> list[Probes]:
    """Around standing alone: angles vary while no tie carries power, so that all ties can rest."""
    if not system.can_rest:
        return []
    twists = system.dimension - len(system.ties)
    return [
        Probes(alone.states, _guesses(source, count)),
        Probes(alone.states, _guesses(source, min(count, 2 * twists)), reach_mw=0.0),
    ]
