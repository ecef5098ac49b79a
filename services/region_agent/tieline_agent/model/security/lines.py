"""A region's lines: its branches, then its ties. A tie's flow is its import."""

from collections.abc import Collection, Mapping
from hashlib import sha256

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.limits.ranges import LinkRange, TieRating, UnitRange
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

PRIVATE_FACTOR = (1.02, 1.1)
"""A loading of one is the rating times a factor from this range, so that no rating is sent."""
AT_ONCE = 2_000_000
"""Numbers in a table that has a column for each of several lines."""


class Lines:
    """Which lines are listed, and what each may carry. Tables are period × line."""

    def __init__(
        self,
        region: Region,
        system: System,
        listed_ties: Collection[str] = (),
        bounds_mw: Mapping[int, float] | None = None,
    ) -> None:
        """`listed_ties` come on top of the region's own list. `bounds_mw` are earlier ones."""
        branches, ties, listed = region.network.branches, system.ties, region.contingencies
        self.ids = [*system.grid.branch_ids, *(tie.id for tie in ties)]
        self.branches = len(branches)
        caps_mw = np.hstack([region.branch_limit_mw, region.limits_mw("tie", self.tie_ids)])
        is_ac = np.append(np.ones(len(branches), dtype=bool), system.stiffness > 0)
        self.in_service: Flags = (caps_mw > 0) & is_ac
        """An HVDC tie never is: no loss moves its flow."""
        of_branches = np.abs([one.flow_limits_mw(region.network.base_mva) for one in branches])
        limits_mw = np.append(of_branches, np.abs([tie.flow_limits_mw for tie in ties]))
        rated_mw = limits_mw.reshape(-1, 2).max(axis=1)
        after_mw = [one.limit_after_loss_mw(listed.emergency_percent) for one in branches]
        after_mw += [tie.limit_after_loss_mw for tie in ties]
        self.emergency_mw: Floats = np.where(self.in_service, np.minimum(after_mw, caps_mw), np.inf)

        is_switch = np.array([one.is_switch for one in branches] + [False] * len(ties), dtype=bool)
        wanted = np.isin(self.ids, listed.branches) | (listed.all & is_ac & ~is_switch)
        wanted[len(branches) :] |= np.isin(self.tie_ids, list(listed_ties))
        self.hvdc = [self.ids[line] for line in np.flatnonzero(wanted & ~is_ac)]
        self.hvdc += sorted(set(system.link_ids).intersection(listed.branches))
        """What is listed, but cannot be covered."""
        self.draws, shares = _private_draws(region, self.ids).T
        """By line. They give an order that says nothing of the network."""
        self.listed: Ints = np.flatnonzero(wanted & is_ac)
        """The AC lines that may be lost, in the order of their numbers."""
        self.listed = self.listed[np.argsort(self.draws[self.listed], stable=True)]

        unrated = np.flatnonzero(np.isinf(rated_mw) & (wanted | np.isfinite(caps_mw).any(axis=0)))
        if bounds_mw is None:
            found = _flow_bounds_mw(system, unrated)
            bounds_mw = dict(zip(unrated.tolist(), found.tolist(), strict=True))
        self.bounds_mw = dict(bounds_mw)
        """By line: what stands in for a missing rating."""
        rated_mw[list(bounds_mw)] = list(bounds_mw.values())
        self.normal_mw: Floats = np.where(self.in_service, np.minimum(rated_mw, caps_mw), 0.0)
        """The most that each can carry before any loss."""
        self.scale_mw: Floats = rated_mw.clip(min=1) * np.interp(shares, (0, 1), PRIVATE_FACTOR)
        """By line: the flow at a loading of one."""

    @property
    def tie_ids(self) -> list[str]:
        return self.ids[self.branches :]


def _private_draws(region: Region, ids: list[str]) -> Floats:
    """Line × 2, from 0 to 1. They follow from the network, so the same input gives the same."""
    private = [(one.id, one.reactance_pu, one.rating_mw) for one in region.network.branches]
    seed = int.from_bytes(sha256(repr(private).encode()).digest())
    return np.random.default_rng(seed).random((len(ids), 2))


def _flow_bounds_mw(system: System, branches: Ints) -> Floats:
    """By branch: a power of two that its flow cannot pass, whatever the dispatch."""
    bounds_mw, rating = np.ones(len(branches)), system.limit(BranchRating)
    low, high = (
        bound[:, : system.angles.start]
        for bound in system.bounds((UnitRange, LinkRange, TieRating))
    )
    each = max(1, AT_ONCE // max(len(system.grid.position), low.shape[1]))
    for period, alike in system.topologies.groups():
        for first in range(0, len(branches), each):
            some = slice(first, first + each)
            rows = rating.coefficients(branches[some], period)[:, : low.shape[1]].T
            middle_mw = (
                rating.idle_flow_mw[alike][:, branches[some]] + (low + high)[alike] / 2 @ rows
            )
            reach_mw = abs(middle_mw) + (high - low)[alike] / 2 @ abs(rows)
            bounds_mw[some] = np.maximum(bounds_mw[some], reach_mw.max(axis=0))
    return 2 ** np.ceil(np.log2(bounds_mw))
