"""A further exchange: new envelopes where the coordinator's tentative schedule needs them."""

from contextlib import suppress
from functools import partial
from math import ceil
from operator import call

import numpy as np

from tieline.arrays import Flags, Floats
from tieline.errors import InfeasibleError, MismatchError
from tieline.messages.base import require_shape
from tieline.messages.publication import Publication
from tieline.messages.refinement import RefinementRequest
from tieline_agent.method.directions import Directions
from tieline_agent.method.outline import direction_count
from tieline_agent.method.plans import PLAN_LIMITS, best_at, nearest, plans_at
from tieline_agent.method.publish import noting_fallbacks, publication
from tieline_agent.method.redispatch import follow
from tieline_agent.method.search import Probes, find_vertices
from tieline_agent.method.sliders import bands_by, can_slide
from tieline_agent.method.tasks import CountingMapper, Mapper
from tieline_agent.method.workings import Workings, positions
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
    ungrouped = workings.system(region)
    system = workings.as_published(ungrouped)
    _check(request, system)
    source, watched = Directions(system, request.round), workings.watched_flags(system)
    prices, counter, optimum = _prices(system, request), CountingMapper(mapper), None
    if request.matched or request.round > 1 or system.low.size <= SMALL_HORIZON:
        best, close, optimum = _dispatches(system, ungrouped, request, source, watched, mapper)
        watched |= system.overloads(best).binding | system.overloads(close).binding
        probes = _nearby(system, source, prices, best, close, effort)
    else:
        best, probes = plans_at(system, prices[None])[0].states, []
    if not request.matched:
        sliding = sliding and can_slide(system) and not workings.grouping
        bands = bands_by(REPAIR_SLIDERS, system, best[None], watched) if sliding else None
        probes += _widely(source, prices, best, bands, effort * direction_count(system))
    envelopes, watched = find_vertices(system, probes, watched, counter)
    return noting_fallbacks(
        publication(request.id, system, envelopes, optimum),
        workings.model_copy(update={"watched": positions(watched)}),
        counter,
    )


def _dispatches(
    system: System,
    ungrouped: System,
    request: RefinementRequest,
    source: Directions,
    watched: Flags,
    mapper: Mapper,
) -> tuple[Floats, Floats, float]:
    """The best at the prices, the closest to the tentative schedule, and the priced optimum.

    That bounds the central optimum, so it is found without a grouping's margins and without the
    price on HVDC losses.
    """
    prices, wanted = _prices(system, request), system.border_terms(request.tentative)
    at_schedule = partial(_at, system, wanted, request.matched, PULL * source.prices.scale)
    exact = ungrouped.with_free_losses()
    models = [system] if system is exact else [system, exact]
    tasks = [at_schedule, *(partial(best_at, model, prices, watched) for model in models)]
    close, *optima = mapper(call, tasks)
    optimum = exact.z(optima[-1]).sum() + np.vdot(prices, optima[-1][:, exact.border])
    return optima[0], close, float(optimum)


def _nearby(
    system: System, source: Directions, prices: Floats, best: Floats, close: Floats, effort: float
) -> list[Probes]:
    far, near = ceil(effort * FAR_PAIRS), ceil(effort * (FAR_PAIRS + 0.75 * system.dimension))
    limit_mw = (system.high - system.low)[0, system.imports] / 2
    reach_mw = source.sizes(near, *REACH).repeat(2, axis=0) * limit_mw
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
    return prices[:, None] + source.prices.scale * patterns


def _check(request: RefinementRequest, system: System) -> None:
    try:
        for name, table in (*request.tentative, *request.prices):
            require_shape(name, table, system.horizon.periods, len(system.ties))
    except ValueError as error:
        raise MismatchError(f"the request does not fit the publication: {error}") from None


def _prices(system: System, request: RefinementRequest) -> Floats:
    """Period × price, for imports and angle terms."""
    shape = system.horizon.periods, len(system.ties)
    per_rad = np.reshape(request.prices.per_angle_rad, shape)
    per_term = per_rad / np.where(system.stiffness, system.stiffness, np.inf)
    return np.hstack([np.reshape(request.prices.per_import_mw, shape), per_term])


def _at(system: System, wanted: Floats, matched: bool, pull: float) -> Floats:
    """The redispatch of the tentative schedule or, failing that, the nearest that can be had."""
    if matched:
        with suppress(InfeasibleError):
            return follow(HorizonProblem(system, PLAN_LIMITS), wanted)
    return nearest(system, wanted, pull)
