"""Steps 1 to 3 of the per-tie method: plans, envelopes around them, and their vertices."""

from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from tieline.arrays import Floats
from tieline.messages.publication import Envelope, Publication, PublicationRequest
from tieline_agent.method.directions import Directions
from tieline_agent.method.plans import Plan, plan_alone, plans_at
from tieline_agent.method.search import Probes, find_vertices
from tieline_agent.method.tasks import Mapper
from tieline_agent.method.workings import Workings, positions
from tieline_agent.model.region import Region
from tieline_agent.model.system import System


class Outlook(NamedTuple):
    """A guess at the neighbours. It gets two plans, with opposite patterns of prices, so that a
    mix of them can follow either."""

    price: float
    """Of imports, under the curtailment objective."""
    import_share: float
    """Under the cost objective, imports cost what the region would pay with this much of them."""
    weight: float
    """Its share of the directions."""


OUTLOOKS = (
    Outlook(-0.05, 0.15, 0.3),
    Outlook(-0.05, -0.15, 0.3),
    Outlook(-0.7, 0.6, 0.25),
    Outlook(0.3, -0.6, 0.075),
)
ALONE_WEIGHT = 0.075
PLAN_SPREAD = 0.03
DIRECTIONS = 45
"""At effort 1, per square root of the border's dimension."""
SEED = 0


def publish(
    region: Region, request: PublicationRequest, effort: float = 1.0, mapper: Mapper = map
) -> tuple[Publication, Workings]:
    """The region's vertices, and what it keeps to itself from finding them."""
    system = System.attached(region, request.region, request.ties, request.objective)
    source = Directions(system, SEED)
    pairs = [_plan_prices(system, source, outlook) for outlook in OUTLOOKS]
    plans = [plan for pair in mapper(partial(plans_at, system), pairs) for plan in pair]
    watched = np.any([plan.binding for plan in plans], axis=0)
    alone = plan_alone(system, watched)
    probes = _probes(system, source, plans, alone, effort * DIRECTIONS * system.dimension**0.5)
    envelopes, watched = find_vertices(system, probes, watched, mapper)
    workings = Workings(
        region=request.region,
        ties=request.ties,
        objective=request.objective,
        watched=positions(watched),
        isolated_curtailment_mwh=system.curtailment_mwh(alone.states) if alone else None,
        isolated_cost=system.cost(alone.states) if alone else None,
    )
    return publication(request.id, system, envelopes), workings


def publication(
    publication_id: str,
    system: System,
    envelopes: list[Envelope],
    priced_optimum: float | None = None,
) -> Publication:
    ids = [tie.id for tie in system.ties]
    return Publication(
        id=publication_id,
        region=system.name,
        horizon=system.horizon,
        ties=ids,
        islands=[[ids[tie] for tie in members] for members in system.islands],
        envelopes=envelopes,
        priced_optimum=priced_optimum,
    )


def _plan_prices(system: System, source: Directions, outlook: Outlook) -> Floats:
    """Plan × period × price."""
    if system.objective.kind == "cost":
        common = source.prices.marginal(np.full(2, outlook.import_share))
    else:
        common = np.full((len(system.low), 2), outlook.price)
    return source.around(common, np.full(2, PLAN_SPREAD)).swapaxes(0, 1)


def _probes(
    system: System, source: Directions, plans: list[Plan], alone: Plan | None, total: float
) -> list[Probes]:
    weights = np.repeat([outlook.weight / 2 for outlook in OUTLOOKS], 2)
    probes = [
        Probes(plan.states, source.anywhere(ceil(total * weight)))
        for plan, weight in zip(plans, weights, strict=True)
    ]
    may_rest = (system.low[0, system.imports] <= 0) & (system.high[0, system.imports] >= 0)
    if alone and may_rest.all():
        count, twists = ceil(total * ALONE_WEIGHT), system.dimension - len(system.ties)
        probes.append(Probes(alone.states, source.anywhere(count)))
        # Angles that vary while no tie carries power let a calm day stay calm.
        probes.append(Probes(alone.states, source.anywhere(min(count, 2 * twists)), 0.0))
    return probes
