"""Which ties form a group, and how a group is split when its margins leave the region no room."""

from collections.abc import Hashable

import numpy as np
from scipy import sparse

from tieline.arrays import Flags
from tieline.errors import InputError
from tieline_agent.method.plans import PLAN_LIMITS, solved
from tieline_agent.method.prices import Prices
from tieline_agent.model.aggregate import Aggregate, GroupedRating
from tieline_agent.model.limits.forms import Inequality
from tieline_agent.model.problem import HorizonProblem
from tieline_agent.model.system import System

OVERLOAD_PRICE = 1e4
"""Times the scale of prices: no branch is overloaded merely to lower z."""


def first_groups(system: System, wanted: list[list[str]] | None) -> list[list[int]]:
    """Positions of ties: as wanted, else by the operator's labels, else by neighbour.

    Each island balances alone, so no group reaches across two.
    """
    ids = [tie.id for tie in system.ties]
    keys: list[Hashable] = [
        (label, None if label else tie.neighbour_of(system.name))
        for label, tie in zip(system.tie_labels, system.ties, strict=True)
    ]
    if wanted is not None:
        if sorted(tie for group in wanted for tie in group) != sorted(ids):
            raise InputError.at("groups", f"list each of these ties once: {', '.join(ids)}")
        number = {tie: index for index, group in enumerate(wanted) for tie in group}
        keys = [number[tie] for tie in ids]
    groups: dict[Hashable, list[int]] = {}
    for position, key in enumerate(zip(keys, system.topologies.at(0).tie_island, strict=True)):
        groups.setdefault(key, []).append(position)
    return list(groups.values())


def beyond_rating(system: Aggregate) -> tuple[int, int] | None:
    """The period and branch whose margin most exceeds its rating, if any does."""
    excess_mw = system.rating.margin_mw - system.rating.rated_mw
    if not (excess_mw > 0).any():
        return None
    return divmod(int(excess_mw.argmax()), excess_mw.shape[1])


def in_the_way(system: Aggregate, alone: bool) -> tuple[int, int]:
    """The period and branch whose margin must give way most for there to be a dispatch."""
    problem = _Elastic(system, PLAN_LIMITS)
    if alone:
        problem.lp.set_bounds(problem.state[:, system.imports], 0, 0)
    excess_mw = system.overloads(solved(problem)).excess_mw
    with_margin_mw = np.where(system.rating.margin_mw > 0, excess_mw, -np.inf)
    return divmod(int(with_margin_mw.argmax()), excess_mw.shape[1])


def split(system: Aggregate, period: int, branch: int, effect: str) -> tuple[list[list[int]], str]:
    """Cut the group that adds most to this margin, between the ties that differ most on it.

    Returns the new groups, and a sentence for the operator alone.
    """
    rating = system.rating
    deviation = rating.deviation[branch]
    shares = (abs(deviation) * rating.width_mw[period]) @ system.membership
    whole = system.groups[int(np.where(system.membership.sum(axis=0) > 1, shares, -1).argmax())]
    ranked = sorted(whole, key=lambda tie: deviation[tie])
    cut = 1 + int(np.diff(deviation[ranked]).argmax())
    parts = sorted([sorted(ranked[:cut]), sorted(ranked[cut:])])
    one, other = (", ".join(system.ties[tie].id for tie in part) for part in parts)
    warning = (
        f"A group of ties was split into ({one}) and ({other}): at "
        f"{system.horizon.times[period]:%Y-%m-%d %H:%M} UTC branch "
        f"{rating.ids[branch]}, rated {rating.rated_mw[period, branch]:.1f} MW, "
        f"needed a margin of {rating.margin_mw[period, branch]:.1f} MW, which {effect}."
    )
    return sorted([group for group in system.groups if group != whole] + parts), warning


class _Elastic(HorizonProblem):
    """Branches that have a margin may be overloaded, at a price."""

    def _add_rows(self, limit: Inequality, wanted: Flags) -> None:
        super()._add_rows(limit, wanted)
        if not isinstance(limit, GroupedRating):
            return
        rows = self._rows[limit][wanted & (limit.margin_mw > 0)]
        price = np.full(len(rows), OVERLOAD_PRICE * Prices(self.system).scale)
        for sign in (1.0, -1.0) if len(rows) else ():
            entries = sparse.csc_array((np.full(len(rows), sign), (rows, np.arange(len(rows)))))
            self.lp.add_columns(price, 0, np.inf, entries)
