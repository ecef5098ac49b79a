"""A second LP: of the dispatches that use as much renewable energy as the first, the cheapest.

The first LP charges for HVDC losses, so that they cannot pass for energy used. Once the renewable
total is settled, only fuel pays for losses, and the charge would keep a useful link idle.
"""

import numpy as np
from scipy import sparse

from tieline import hvdc
from tieline.arrays import Floats
from tieline.errors import InfeasibleError, SolverError
from tieline.tolerances import AT_LIMIT_MW, TIE_BREAK_MW
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.region import Region
from tieline_agent.model.system import System


def cheapest(region: Region, problem: HorizonProblem, first: Floats) -> Floats:
    """`first` is the optimum of the problem. It stands if the units have no costs."""
    system, fleet = problem.system, problem.system.fleet
    lossy = system.loss_share.any()
    if fleet.unpriced or not fleet.curves.price.any():
        return first
    if system.objective.kind == "cost" and not lossy:
        return first
    counted = np.s_[: region.scheduled.periods, np.flatnonzero(fleet.renewable)]
    green, used_mw = problem.state[counted].ravel(), first[counted].sum()
    total = sparse.csr_array((np.ones(len(green)), green, [0, len(green)]), (1, problem.state.size))
    problem.lp.add_rows(total, used_mw - TIE_BREAK_MW, used_mw if lossy else np.inf)
    prices = hvdc.LossPrices.above(curtailing=0.0, generating=fleet.curves.price.max())
    problem.set_curves(system.with_wear(fleet.curves).with_links(region.links, prices))
    try:
        return _wasting_no_more(region, problem, first) if lossy else problem.solve()
    except (InfeasibleError, SolverError):
        return first  # Only rounding can fail here, and the first dispatch is as secure.


def _wasting_no_more(region: Region, problem: HorizonProblem, first: Floats) -> Floats:
    """In a period that would burn or make more power than at first, the links keep their flows."""
    system = problem.system
    allowed_mw = _wasted_mw(region, system, first) + AT_LIMIT_MW
    lossy = system.links.start + np.flatnonzero(system.loss_share)
    free = np.ones(system.periods, dtype=bool)
    while True:
        states = problem.solve()
        worse = free & (_wasted_mw(region, system, states) > allowed_mw)
        if not worse.any():
            return states
        kept = np.ix_(worse, lossy)
        problem.lp.set_bounds(problem.state[kept], first[kept], first[kept])
        free &= ~worse


def _wasted_mw(region: Region, system: System, states: Floats) -> Floats:
    losses = hvdc.Losses.of(power_lines(region, system, states))
    return (losses.burnt_mw + losses.made_mw).sum(axis=0)


def power_lines(region: Region, system: System, states: Floats) -> list[hvdc.Line]:
    """All ways that power can take round a link. All that lies beyond the ties is one place."""
    if not region.links:
        return []
    flows_mw = system.limit(BranchRating).branch_flows_mw(states, np.arange(len(states)))
    branches = zip(region.network.branches, flows_mw.T, strict=True)
    fixed_mw = region.link_loss_mw[: len(states)]
    links = zip(region.links, states[:, system.links].T, fixed_mw.T, strict=True)
    ties = zip(system.ties, states[:, system.imports].T, strict=True)
    return [
        *(hvdc.Line(one.id, one.from_bus, one.to_bus, mw) for one, mw in branches),
        *(
            hvdc.Line(one.id, one.from_bus, one.to_bus, mw, loss_mw, one.loss_share)
            for one, mw, loss_mw in links
        ),
        *(hvdc.Line(one.id, "outside", region.tie_ends[one.id].bus, mw) for one, mw in ties),
    ]
