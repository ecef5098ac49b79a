"""A further exchange: new envelopes where the coordinator's tentative schedule needs them."""

from contextlib import suppress
from functools import partial
from math import ceil
from operator import call
from typing import NamedTuple

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.errors import InfeasibleError, MismatchError
from tieline.messages.base import require_shape
from tieline.messages.publication import Publication
from tieline.messages.refinement import RefinementRequest
from tieline.messages.shifts import Exposure
from tieline_agent.method.caution import around_prices
from tieline_agent.method.directions import Directions
from tieline_agent.method.outline import direction_count
from tieline_agent.method.plans import PLAN_LIMITS, best_at, follow, nearest, plans_at
from tieline_agent.method.publish import noting_fallbacks, publication
from tieline_agent.method.search import Probes, find_vertices
from tieline_agent.method.shifts import exposure
from tieline_agent.method.sliders import bands_by, can_slide
from tieline_agent.method.stores import steering, with_prices
from tieline_agent.method.tasks import CountingMapper, Mapper
from tieline_agent.method.workings import Workings, positions
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.sliding import Bands
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

FAR_PAIRS = 5
"""Opposite directions around the best dispatch at the prices."""
SPREAD = (0.003, 0.3)
"""How far the directions stray from the coordinator's prices, times the scale of prices."""
REACH = (0.05, 0.5)
"""How far from the tentative schedule a direction may take each tie, as a share of its limit.
Vertices nearby, on every side, let the coordinator take a step that the physics allows."""
PULL = 3.0
"""In a repair, missing the tentative border by a MW costs this many times the scale of prices."""
REPAIR_SHARE = 0.8
"""A repair searches widely around the prices, in this share of a first search's directions."""
REPAIR_SPREAD = (0.01, 2.0)
"""The small patterns find a good schedule, and the large ones make the hulls meet."""
REPAIR_SLIDERS = 6
SMALL_HORIZON = 3000
"""Periods × variables. A larger region leaves the LPs of its whole horizon out of a first repair,
as they take most of the time and are seldom needed."""


def refine(
    region: Region,
    workings: Workings,
    request: RefinementRequest,
    effort: float = 1.0,
    mapper: Mapper = map,
    sliding: bool = True,
) -> tuple[Publication, Workings]:
    """An envelope around the best dispatch at the prices, and one at the tentative schedule.

    A repair has many more directions and, with `sliding`, an envelope that slides.
    """
    models = _Models.of(region, workings, request)
    system = models.searched
    source, watched = Directions(system, request.round), workings.watched_flags(system)
    prices, counter, optimum = _prices(system, request), CountingMapper(mapper), None
    if request.matched or request.round > 1 or system.low.size <= SMALL_HORIZON:
        best, close, optimum = _dispatches(models, request, source, watched, mapper)
        watched |= system.overloads(best).binding | system.overloads(close).binding
        probes = _nearby(system, source, prices.border, best, close, effort)
    else:
        best, probes = plans_at(system, prices.joined[None])[0].states, []
    if not request.matched:
        sliding = sliding and can_slide(system) and not workings.grouping
        bands = bands_by(REPAIR_SLIDERS, system, best[None], watched) if sliding else None
        probes += _widely(source, prices.border, best, bands, effort * direction_count(system))
    probes = [around_prices(system, source, one, prices.flows, best) for one in probes]
    probes = [with_prices(system, source, one, prices.storage) for one in probes]
    envelopes, watched = find_vertices(system, probes, watched, counter)
    return noting_fallbacks(
        publication(request.id, system, envelopes, optimum, models.exposure),
        workings.model_copy(update={"watched": positions(watched)}),
        counter,
    )


class _Models(NamedTuple):
    searched: System
    at_schedule: System
    """With the tentative loadings, if they could be posted."""
    exact: System
    """Its priced optimum bounds the central one. So it has no grouping's margins, no room for
    losses at any loading, and no price on HVDC losses."""
    exposure: Exposure | None = None

    @classmethod
    def of(cls, region: Region, workings: Workings, request: RefinementRequest) -> "_Models":
        if not (precautions := workings.precautions):
            ungrouped = steering(workings.system(region), workings.steered_stores)
            system = workings.as_published(ungrouped)
            return cls(system, system, ungrouped.with_free_losses())
        secured, guarded = workings.secured(region), precautions.guarded
        system = at_schedule = steering(secured.for_vertices(guarded), workings.steered_stores)
        if request.matched and request.loadings:
            at_schedule = secured.for_schedule(request.loadings, guarded)
        exact = secured.for_bound(guarded).with_free_losses()
        return cls(system, at_schedule, exact, exposure(secured, guarded))


class _Prices(NamedTuple):
    """Period × price."""

    border: Floats
    """For imports and angle terms."""
    flows: Floats
    """Per MW of each carried flow."""
    storage: Floats
    """Per MW of each carried column. The LPs of a whole horizon have its limits instead."""

    @property
    def joined(self) -> Floats:
        return np.hstack([self.border, self.flows])


def _dispatches(
    models: _Models, request: RefinementRequest, source: Directions, watched: Flags, mapper: Mapper
) -> tuple[Floats, Floats, float]:
    """The best at the prices, the closest to the tentative schedule, and the priced optimum."""
    system, exact = models.searched, models.exact
    prices, wanted = _prices(system, request), system.border_terms(request.tentative)
    at_schedule = partial(_at, models, wanted, request.matched, PULL * source.prices.scale, prices)
    priced = [system] if system is exact else [system, exact]
    tasks = [at_schedule, *(partial(best_at, model, prices.joined, watched) for model in priced)]
    close, *optima = mapper(call, tasks)
    states, rating = optima[-1], exact.limit(BranchRating)
    flows_mw = rating.loadings(states, np.arange(len(states))) * rating.carried_scale_mw
    at_prices = np.vdot(prices.joined, np.hstack([states[:, exact.border], flows_mw]))
    return optima[0], close, float(exact.z(states).sum() + at_prices)


def _nearby(
    system: System, source: Directions, prices: Floats, best: Floats, close: Floats, effort: float
) -> list[Probes]:
    far, near = ceil(effort * FAR_PAIRS), ceil(effort * (FAR_PAIRS + 0.75 * system.dimension))
    reach_mw = source.sizes(near, *REACH).repeat(2, axis=0) * system.tie_reach_mw
    return [
        Probes(best, _around(source, prices, far, SPREAD)),
        Probes(close, _around(source, prices, near, SPREAD), reach_mw),
    ]


def _widely(
    source: Directions, prices: Floats, best: Floats, bands: Bands | None, count: float
) -> list[Probes]:
    """Prices of hulls that do not meet are rough, so half the directions get bands that slide."""
    pairs = ceil(REPAIR_SHARE * count / (4 if bands else 2))
    probes = [Probes(best, _around(source, prices, pairs, REPAIR_SPREAD))]
    if bands:
        sizes = source.prices.scale * source.sizes(2 * pairs, *REPAIR_SPREAD)
        on_sliders = sizes * source.normal(2 * pairs, len(bands.sliders))
        directions = _around(source, prices, pairs, REPAIR_SPREAD)
        probes.append(Probes(None, directions, bands=bands, slider_prices=on_sliders))
    return probes


def _around(source: Directions, prices: Floats, pairs: int, spread: tuple[float, float]) -> Floats:
    patterns = source.sizes(pairs, *spread).repeat(2, axis=0) * source.patterns(2 * pairs)
    return prices[:, None] + source.priced(patterns)


def _prices(system: System, request: RefinementRequest) -> _Prices:
    shape, scale_mw = (
        (system.periods, len(system.ties)),
        system.limit(BranchRating).carried_scale_mw,
    )
    per_loading = request.per_loading or [[]] * system.periods
    per_change, energy = request.per_change or [[]] * system.periods, system.limit(StoredEnergy)
    try:
        require_shape("per_change", per_change, system.periods, len(energy.carried_sums))
        for name, table in (*request.tentative, *request.prices):
            require_shape(name, table, *shape)
        require_shape("per_loading", per_loading, system.periods, len(scale_mw))
    except ValueError as error:
        raise MismatchError(f"the request does not fit the publication: {error}") from None
    per_rad = np.reshape(request.prices.per_angle_rad, shape)
    per_term = per_rad / np.where(system.stiffness, system.stiffness, np.inf)
    on_border = np.hstack([np.reshape(request.prices.per_import_mw, shape), per_term])
    return _Prices(
        on_border, np.array(per_loading) / scale_mw, energy.column_prices(np.array(per_change))
    )


def _at(models: _Models, wanted: Floats, matched: bool, pull: float, prices: _Prices) -> Floats:
    """The redispatch of the tentative schedule or, failing that, the nearest that can be had."""
    if matched:
        with suppress(InfeasibleError):
            return follow(HorizonProblem(models.at_schedule, PLAN_LIMITS), wanted)
    return nearest(models.searched, wanted, pull, prices.flows)
