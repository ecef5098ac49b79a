"""Directions for a region whose flows matter across its border, after a loss here or there.

Nobody knows yet how heavily the lost lines will be loaded. So some directions keep room on the
guarded lines, and some put a price on the flows of the lines whose loss others contest.
"""

from dataclasses import replace

import numpy as np

from tieline.arrays import Floats
from tieline_agent.method.directions import Directions
from tieline_agent.method.search import Probes
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.system import System

PLAN_CAUTIONS = (0.0, 0.5)
"""Of the two plans of an outlook."""
BOLD_SHARE = 0.5
"""Of the directions: those that keep no room. The others keep any share of it."""
PRICED_SHARE, PRICED_FLOWS, FLOW_SPREAD = 0.4, 0.3, (0.03, 3.0)
"""The share of directions that price flows, the share of the flows that each prices, and the
range of the prices, times their scale."""
EMPHASIS = (0.1, 3.0)
"""In a further exchange, directions take the coordinator's prices on flows times such a factor."""
GUESSING_SHARE = 0.4
"""This share of them guesses too, as in the first exchange: other flows may bind next."""


def plan_cautions(system: System, count: int) -> Floats:
    return np.resize(PLAN_CAUTIONS, count) * bool(len(system.limit(BranchRating).carried))


def cautious(system: System, source: Directions, probes: Probes, likely: Floats) -> Probes:
    """A price works against the flow in the probes' plan or, if there is none, in `likely`."""
    rating, count = system.limit(BranchRating), probes.directions.shape[1]
    if not len(rating.carried) or not count:
        return probes
    plan = likely if probes.plan is None else probes.plan
    loadings = rating.loadings(plan, np.arange(system.periods))
    sizes = source.sizes(count, *FLOW_SPREAD) * (source.strata(count) < PRICED_SHARE)[:, None]
    chosen = source.uniform(count, len(rating.carried)) < PRICED_FLOWS
    return replace(
        probes,
        flow_prices=source.prices.scale * sizes * chosen * loadings[:, None],
        caution=((source.strata(count) - BOLD_SHARE) / (1 - BOLD_SHARE)).clip(min=0),
    )


def around_prices(
    system: System, source: Directions, probes: Probes, prices: Floats, likely: Floats
) -> Probes:
    """The same for a further exchange, with the coordinator's period × carried flow prices."""
    if not prices.size:
        return probes
    guessed, count = cautious(system, source, probes, likely), probes.directions.shape[1]
    guessing = source.strata(count) < GUESSING_SHARE
    return replace(
        probes,
        flow_prices=source.sizes(count, *EMPHASIS) * prices[:, None]
        + guessing[:, None] * guessed.flow_prices,
        caution=np.where(guessing, guessed.caution, 0.0),
    )
