"""A region with its ties attached: everything that is linear in one period's controls."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from tieline.arrays import Floats, Ints
from tieline.errors import InputError, MismatchError
from tieline.hvdc import LossPrices
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.ties import Tie
from tieline_agent.model.costs import Curves
from tieline_agent.model.fleet import Fleet
from tieline_agent.model.limits.branch_rating import Loads
from tieline_agent.model.region import Region


class System:
    """Equations (3)-(6) and (8) for a state x = (outputs, link flows, imports, angle terms).

    A tie's angle term is its border angle, less that of its island's first AC tie, times the size
    of its susceptance. That makes it a quantity in MW, like every other variable.
    """

    def __init__(
        self,
        region: Region,
        name: str = "",
        ties: Sequence[Tie] = (),
        objective: Objective = CURTAILMENT,
    ) -> None:
        self.name, self.ties, self.horizon = name, list(ties), region.horizon
        self.grid, self.fleet, self._demand_mw = region.grid, region.fleet, region.demand_mw
        self.objective = objective
        self.curves, self.curtailment_price = _pricing(region.fleet, objective)
        self.link_ids = [link.id for link in region.links]
        self._links = region.links
        self.loss_share = np.array([link.loss_share for link in region.links])
        self._loss_prices = LossPrices.above(
            curtailing=(-self.piece_prices).max(initial=self.curtailment_price),
            generating=self.piece_prices.max(initial=0),
        )
        grid, fleet = region.grid, region.fleet
        edges = np.cumsum([0, len(fleet.ids), len(region.links), len(ties), len(ties)]).tolist()
        self.outputs, self.links, self.imports, self.angles = map(slice, edges, edges[1:])
        self.border = slice(self.imports.start, self.angles.stop)

        ends = [region.tie_ends[tie.id] for tie in ties]
        self.tie_labels = [end.group for end in ends]
        border = grid.at_buses([end.bus for end in ends])
        idle = sparse.csr_array(border.shape)
        self._injection = sparse.hstack([region.injection, border, idle], "csr")
        self.stiffness = np.array([abs(tie.susceptance_mw_per_rad) for tie in ties])
        self.tie_island = island = (border.T @ grid.island).astype(int)
        ac = np.flatnonzero(self.stiffness)
        self.islands = [ac[island[ac] == one] for one in dict.fromkeys(island[ac])]
        """The positions of the AC ties, by island."""
        reference = np.arange(len(ties))
        for members in self.islands:
            reference[members] = members[0]
        terms = (border - border[:, reference]).T.multiply(self.stiffness[:, None]).tocsr()

        in_island = sparse.eye_array(grid.islands, format="csc")[:, grid.island]
        definition = -(self._injection.T @ grid.angle_response(terms).T).T
        definition[:, self.angles] = np.eye(len(ties))
        self.equations = sparse.vstack([in_island @ self._injection, definition], "csr")
        """Balance (3) per island, then the definition (4) of each angle term."""
        unloaded = terms @ grid.angles_rad(-region.demand_mw).T
        self.targets: Floats = np.vstack([in_island @ region.demand_mw.T, unloaded]).T
        """Period × equation: the right-hand sides."""
        self.base_flow_mw = grid.flows_mw(-region.demand_mw)
        """Period × branch: the flows when the state is zero."""
        self.margin_mw: Floats = np.zeros(self.base_flow_mw.shape)
        """Period × branch: how far the flows must stay from their limits."""

        self.low, self.high = self._limits(region)
        """Period × state."""

    @classmethod
    def attached(
        cls, region: Region, name: str, ties: Sequence[Tie], objective: Objective
    ) -> "System":
        """Attach the register's ties, which must be exactly the operator's."""
        ours = {(end.id, end.neighbour) for end in region.tie_ends.values()}
        theirs = {(tie.id, tie.neighbour_of(name)) for tie in ties}
        foreign = [tie.id for tie in ties if name not in (tie.from_region, tie.to_region)]
        if disputed := sorted({tie for tie, _ in theirs - ours}.union(foreign)):
            raise MismatchError(
                f"the region does not have these ties to these neighbours: {', '.join(disputed)}"
            )
        if len(ours) != len(ties):
            raise MismatchError(f"the region has {len(ours)} ties; the register has {len(ties)}")
        return cls(region, name, ties, objective)

    @property
    def dimension(self) -> int:
        """Of the border: an import for each tie, and the angle differences within islands."""
        return len(self.ties) + sum(len(members) - 1 for members in self.islands)

    @property
    def can_rest(self) -> bool:
        """Whether the limits of every tie allow it to carry nothing."""
        return bool(((self.low <= 0) & (self.high >= 0))[:, self.imports].all())

    def window(self, periods: slice) -> Self:
        """The same system in these periods only, counted from zero: all that a worker needs."""
        part = copy(self)
        part.fleet = self.fleet.window(periods)
        for name in ("_demand_mw", "targets", "base_flow_mw", "margin_mw", "low", "high"):
            setattr(part, name, getattr(self, name)[periods])
        return part

    def _limits(self, region: Region) -> tuple[Floats, Floats]:
        others = [(link.min_mw, link.max_mw) for link in region.links]
        others += [tie.import_limits_mw(self.name) for tie in self.ties]
        others += [(-np.inf, np.inf)] * len(self.ties)
        rest = np.tile(np.reshape(others, (-1, 2)), (region.horizon.periods, 1, 1))
        low, high = region.fleet.reachable_mw()
        return np.hstack([low, rest[..., 0]]), np.hstack([high, rest[..., 1]])

    def flows_mw(self, states: Floats, periods: Ints) -> Floats:
        """Branch flows, for one state in each of the given periods."""
        injection = (self._injection @ states.T).T - self._demand_mw[periods]
        return self.grid.flows_mw(injection)

    def loads(self, states: Floats, periods: Ints) -> Loads:
        return Loads(self.grid.excess_mw(self.flows_mw(states, periods)) + self.margin_mw[periods])

    def flow_rows(self, branches: Ints) -> Floats:
        """Branch × state: the coefficients of (5)-(6)."""
        rows: Floats = (self._injection.T @ self.grid.flow_response(branches).T).T
        return rows

    def room_mw(self, periods: Ints, branches: Ints) -> tuple[Floats, Floats]:
        """The bounds on these branches' rows in these periods."""
        grid, base = self.grid, self.base_flow_mw[periods, branches]
        margin = self.margin_mw[periods, branches]
        least, most = grid.min_flow_mw[branches] + margin, grid.max_flow_mw[branches] - margin
        return least - base, most - base

    def tie_response(self) -> Floats:
        """Branch × tie: MW of flow per MW of import."""
        return self.grid.flows_per_mw(self._injection[:, self.imports].toarray())

    def published(self, states: Floats) -> tuple[Floats, Floats]:
        """The imports and the angle terms that a vertex carries."""
        return states[..., self.imports], states[..., self.angles]

    def levelled(self, prices: Floats) -> Floats:
        """Border prices as they bear on what is published."""
        return prices

    def radians(self, terms: Floats) -> Floats:
        """The border angles that these angle terms stand for."""
        return terms / np.where(self.stiffness, self.stiffness, 1)

    def angles_rad(self, states: Floats) -> Floats:
        return self.radians(states[..., self.angles])

    def z(self, states: Floats, periods: slice | int | Ints = slice(None)) -> Floats:
        """The objective of each state, per hour, with the price of what its HVDC links lose."""
        lost_mw, prices = states[..., self.links] * self.loss_share, self._loss_prices
        for_losses = np.maximum(prices.lost * lost_mw, -prices.made * lost_mw).sum(axis=-1)
        return self._z_of_units(states, periods) + for_losses

    def with_free_losses(self) -> Self:
        """The system whose z is curtailment or cost alone, which a lower bound must refer to."""
        if not self.loss_share.any():
            return self
        free = copy(self)
        free._loss_prices = LossPrices(0.0, 0.0)
        return free

    @property
    def z_curves(self) -> Curves:
        """The slopes of z in each unit's output, then in each link's flow."""
        of_units = replace(self.curves, price=self.piece_prices)
        return of_units.with_links(self._links, self._loss_prices)

    def _z_of_units(self, states: Floats, periods: slice | int | Ints = slice(None)) -> Floats:
        output_mw = states[..., self.outputs]
        spilled_mw = self.fleet.curtailment_mw(output_mw, periods)
        return self.curves.cost(output_mw) + self.curtailment_price * spilled_mw

    @property
    def piece_prices(self) -> Floats:
        """The slope of z in each piece of each unit's curve."""
        return self.curves.price - self.curtailment_price * self.fleet.renewable[self.curves.unit]

    def cost(self, states: Floats) -> float | None:
        """The total z of a dispatch of the whole horizon, if z is a cost."""
        if self.objective.kind != "cost":
            return None
        return float(self._z_of_units(states).sum()) * self.horizon.period_hours

    def curtailment_mwh(self, states: Floats) -> float:
        """The total of a dispatch of the whole horizon."""
        total_mw = self.fleet.curtailment_mw(states[:, self.outputs]).sum()
        return max(0.0, float(total_mw) * self.horizon.period_hours)


def _pricing(fleet: Fleet, objective: Objective) -> tuple[Curves, float]:
    """z is the cost on these curves, plus curtailment at this price."""
    if objective.kind == "curtailment":
        return Curves.free(len(fleet.ids)), 1.0
    if fleet.unpriced:
        names = ", ".join(fleet.unpriced[:20]) + (", ..." if len(fleet.unpriced) > 20 else "")
        cause = "the cost objective needs a convex cost curve for each of these"
        raise InputError.at(f"network, units {names}", cause)
    return fleet.curves, objective.curtailment_price_per_mwh
