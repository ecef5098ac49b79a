"""A further exchange: new envelopes where the coordinator's tentative schedule needs them."""

from tieline_agent.method.plans import plans_at
from tieline_agent.method.outline import direction_count
from tieline_agent.method.sliders import Likeness, bands_by
from tieline_agent.model.limits.ramp import Ramp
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
from tieline_agent.method.plans import PLAN_LIMITS, best_at, nearest
from tieline_agent.method.publish import noting_fallbacks, publication
from tieline_agent.method.redispatch import follow
from tieline_agent.method.search import Probes, find_vertices
from tieline_agent.method.tasks import CountingMapper, Mapper
from tieline_agent.method.workings import Workings, positions
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

QUICK=1
REPAIR_SHARE=.6
SL=.5
NS=6
YP=.3
FAR_PAIRS = 5
"""Opposite directions around the best dispatch at the prices."""
SPREAD = (0.003, 0.3)
"""How far the directions stray from the coordinator's prices, times the scale of prices."""
REACH = (0.05, 0.5)
"""How far from the tentative schedule a direction may take each tie, as a share of its limit.
Vertices nearby, on every side, let the coordinator take a step that the physics allows."""
PULL = 3.0
"""In a repair, missing the tentative border by a MW costs this many times the scale of prices."""


def refine(
    region: Region,
    workings: Workings,
    request: RefinementRequest,
    effort: float = 1.0,
    mapper: Mapper = map,
    sliding: bool = True,
) -> tuple[Publication, Workings]:
    """An envelope around the best dispatch at the prices, and one at the tentative schedule.

    The priced optimum bounds the central optimum, so it is found without a grouping's margins and
    without the price on HVDC losses.
    """
    ungrouped = workings.system(region)
    system, exact = workings.as_published(ungrouped), ungrouped.with_free_losses()
    _check(request, system)
    source, watched = Directions(system, request.round), workings.watched_flags(system)
    prices, wanted = _prices(system, request), system.border_terms(request.tentative)
    if request.round == 1 and not request.matched and QUICK:
        plan = plans_at(system, prices[None])[0]
        pairs = ceil(effort * REPAIR_SHARE * direction_count(system) / 2)
        probes = [Probes(plan.states, _around(source, prices, ceil(pairs*(1-SL))))]
        if sliding and len(system.limit(Ramp).slow_units) and SL:
            bands = bands_by(Likeness(NS,.5,1), system, plan.states[None], watched)
            d=_around(source, prices, ceil(pairs*SL)); n=d.shape[1]
            probes.append(Probes(None,d,bands=bands,slider_prices=source.sizes(n,.01,YP)*source.normal(n,len(bands.sliders))))
        envelopes, watched = find_vertices(system, probes, watched, mapper)
        return publication(request.id, system, envelopes), workings.model_copy(update={"watched": positions(watched)})
    at_schedule = partial(_at, system, wanted, request.matched, PULL * source.prices.scale, watched)
    models = [system] if system is exact else [system, exact]
    tasks = [at_schedule, *(partial(best_at, model, prices, watched) for model in models)]
    close, *optima = mapper(call, tasks)
    best, unhindered = optima[0], optima[-1]
    watched |= system.overloads(best).binding | system.overloads(close).binding

    far, near = ceil(effort * FAR_PAIRS), ceil(effort * (FAR_PAIRS + 0.75 * system.dimension))
    limit_mw = (system.high - system.low)[0, system.imports] / 2
    reach_mw = source.sizes(near, *REACH).repeat(2, axis=0) * limit_mw
    probes = [
        Probes(best, _around(source, prices, far)),
        Probes(close, _around(source, prices, near), reach_mw),
    ]
    counter = CountingMapper(mapper)
    envelopes, watched = find_vertices(system, probes, watched, counter)
    optimum = float(exact.z(unhindered).sum() + np.vdot(prices, unhindered[:, exact.border]))
    return noting_fallbacks(
        publication(request.id, system, envelopes, optimum),
        workings.model_copy(update={"watched": positions(watched)}),
        counter,
    )


def _around(source: Directions, prices: Floats, pairs: int) -> Floats:
    patterns = source.sizes(pairs, *SPREAD).repeat(2, axis=0) * source.patterns(2 * pairs)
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


def _at(system: System, wanted: Floats, matched: bool, pull: float, watched: Flags) -> Floats:
    """The redispatch of the tentative schedule or, failing that, the nearest that can be had."""
    if matched:
        with suppress(InfeasibleError):
            return follow(HorizonProblem(system, PLAN_LIMITS, watched), wanted)
    return nearest(system, wanted, pull, watched)
