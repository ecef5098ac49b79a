"""Steps 1 to 3 of the per-tie method: plans, envelopes around them, and their vertices."""

from functools import partial

import numpy as np

from tieline.arrays import Floats
from tieline.messages.publication import Envelope, Publication, PublicationRequest
from tieline_agent.method.directions import Directions
from tieline_agent.method.envelope import levels_around
from tieline_agent.method.plans import Plan, plan_alone, plans_at
from tieline_agent.method.search import Search, find_vertices
from tieline_agent.method.tasks import Mapper
from tieline_agent.method.workings import Workings, positions
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

SEED = 0
PLANS = ((-0.05, 0.3), (-0.05, 0.3), (-0.7, 0.25), (0.3, 0.075))
"""The price of imports, and the share of the directions, for each pair of plans. The two have
opposite patterns, so that a mix of them can follow either."""
ALONE_SHARE = 0.075
PLAN_SPREAD = 0.03
DIRECTIONS = 45
"""At effort 1, per square root of the border's dimension."""


def publish(
    region: Region, request: PublicationRequest, effort: float = 1.0, mapper: Mapper = map
) -> tuple[Publication, Workings]:
    """The region's vertices, and what it keeps to itself from finding them."""
    system = System.attached(region, request.region, request.ties)
    source, periods = Directions(system, SEED), region.horizon.periods
    pairs = [source.around(np.full(2, price), np.full(2, PLAN_SPREAD)) for price, _ in PLANS]
    tasks = [np.repeat(pair[:, None], periods, axis=1) for pair in pairs]
    plans = [plan for pair in mapper(partial(plans_at, system), tasks) for plan in pair]
    watched = np.any([plan.binding for plan in plans], axis=0)
    alone = plan_alone(system, watched)
    searches = _searches(system, plans, alone, source, effort)
    envelopes, watched = find_vertices(system, searches, watched, mapper)
    workings = Workings(
        region=request.region,
        ties=request.ties,
        watched=positions(watched),
        isolated_curtailment_mwh=system.curtailment_mwh(alone.states) if alone else None,
    )
    return publication(request.id, system, envelopes), workings


def publication(publication_id: str, system: System, envelopes: list[Envelope]) -> Publication:
    ids = [tie.id for tie in system.ties]
    return Publication(
        id=publication_id,
        region=system.name,
        horizon=system.horizon,
        ties=ids,
        islands=[[ids[tie] for tie in members] for members in system.islands],
        envelopes=envelopes,
    )


def _searches(
    system: System, plans: list[Plan], alone: Plan | None, source: Directions, effort: float
) -> list[Search]:
    """The directions are shared among the plans. Plans with equal levels share an envelope."""
    twists = sum(len(members) - 1 for members in system.islands)
    total = effort * DIRECTIONS * np.sqrt(len(system.ties) + twists)
    closed = (system.low[0, system.imports] <= 0) & (system.high[0, system.imports] >= 0)
    counts = np.ceil(np.repeat([share for _, share in PLANS], 2) * total / 2).astype(int)
    wanted = [(plan, source.anywhere(n), np.inf) for plan, n in zip(plans, counts, strict=True)]
    if alone and closed.all():
        wanted.append((alone, source.anywhere(int(np.ceil(total * ALONE_SHARE))), np.inf))
        wanted.append((alone, source.anywhere(min(2 * twists, int(total * ALONE_SHARE))), 0.0))
    alike: dict[bytes, list[tuple[Plan, Floats, float]]] = {}
    for one in wanted:
        alike.setdefault(np.array(levels_around(system, one[0].states)).tobytes(), []).append(one)
    return [_search(system, group) for group in alike.values()]


def _search(system: System, group: list[tuple[Plan, Floats, float]]) -> Search:
    directions = np.vstack([directions for _, directions, _ in group])
    reach_mw = np.concatenate([np.full(len(some), reach) for _, some, reach in group])
    every = len(system.low), 1, 1
    most_mw = np.tile(reach_mw[:, None], every)
    known = np.stack([plan.states for plan, _, _ in group], axis=1)
    low, high = levels_around(system, known[:, 0])
    return Search(low, high, known, np.tile(directions, every), -most_mw, most_mw)
