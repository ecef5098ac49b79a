"""A further exchange: new envelopes where the coordinator's tentative schedule needs them."""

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
from tieline_agent.method.plans import best_at, nearest
from tieline_agent.method.publish import publication
from tieline_agent.method.redispatch import border_terms, follow
from tieline_agent.method.search import Probes, find_vertices
from tieline_agent.method.tasks import Mapper
from tieline_agent.method.workings import Workings, positions
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

FAR = 10
NEAR = (10, 1.5)
NEAR_SPREAD = (0.003, 0.3)
NEAR_REACH = (0.05, 0.5)
PULL = 3.0
SHRINK = 0.0
STEP = 0.0


def refine(
    region: Region,
    workings: Workings,
    request: RefinementRequest,
    effort: float = 1.0,
    mapper: Mapper = map,
) -> tuple[Publication, Workings]:
    """An envelope around the best dispatch at the prices, and one at the tentative schedule."""
    system = workings.system(region)
    _check(request, system)
    source, watched = Directions(system, request.round), workings.watched_flags(system)
    prices, wanted = _prices(system, request), border_terms(system, request.tentative)
    pull = None if request.matched else PULL * source.prices.scale
    tasks = [partial(best_at, system, prices, watched), partial(_at, system, wanted, pull, watched)]
    best, close = mapper(call, tasks)
    periods = np.arange(len(best))
    watched |= system.loads(best, periods).binding | system.loads(close, periods).binding

    def near(count: int) -> Floats:
        sizes = np.repeat(source.sizes(count // 2, *NEAR_SPREAD), 2) / request.round**SHRINK
        return prices[:, None] + source.around(np.zeros((len(prices), len(sizes))), sizes)

    count = 2 * ceil(effort * (NEAR[0] + NEAR[1] * system.dimension) / 2)
    span_mw = (system.high - system.low)[0, system.imports] / 2
    reach = np.repeat(source.sizes(count // 2, *NEAR_REACH), 2) / request.round**SHRINK
    probes = [
        Probes(best, near(2 * ceil(effort * FAR / 2))),
        Probes(close, near(count), np.outer(reach, span_mw)),
    ]
    envelopes, watched = find_vertices(system, probes, watched, mapper)
    optimum = float(system.z(best).sum() + np.vdot(prices, best[:, system.border]))
    return (
        publication(request.id, system, envelopes, optimum),
        workings.model_copy(update={"watched": positions(watched)}),
    )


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


def _at(system: System, wanted: Floats, pull: float | None, watched: Flags) -> Floats:
    if pull is None:
        return follow(HorizonProblem(system, watched), wanted)
    return nearest(system, wanted, pull, watched)
