"""A region with its ties attached: its state, the limits on that state, and the objective z."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Self, TypeVar

import numpy as np
from scipy import sparse

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import MismatchError
from tieline.hvdc import LossPrices
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.schedule import BorderState
from tieline.messages.ties import Tie
from tieline_agent.model.costs import Curves
from tieline_agent.model.fleet import Fleet
from tieline_agent.model.limits.branch_rating import BranchRating, Overloads
from tieline_agent.model.limits.energy import StoredEnergy
from tieline_agent.model.limits.equations import Balance, BorderAngle
from tieline_agent.model.limits.forms import Kinds, Limit
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.ranges import LinkRange, TieRating, UnitRange
from tieline_agent.model.limits.tie_ramp import TieRamp
from tieline_agent.model.region import Region
from tieline_agent.model.topology import Topologies

Kind = TypeVar("Kind", bound=Limit)

WEAR = 1e-5
"""The LPs charge this share of the price of curtailment for each MW that a storage unit moves, so
that it does not cycle for nothing. It is no part of z."""


class System:
    """A period's state is x = (outputs, link flows, imports, angle terms).

    The attributes `outputs`, `links`, `imports` and `angles` are its slices, and `border` spans the
    last two. A tie's angle term is its border angle, less that of its island's first AC tie, times
    the size of its susceptance. That makes it a quantity in MW, like every other variable.
    """

    def __init__(
        self,
        region: Region,
        name: str = "",
        ties: Sequence[Tie] = (),
        objective: Objective = CURTAILMENT,
        tie_ramps: Mapping[str, float] | None = None,
        layouts: Sequence[int] = (),
    ) -> None:
        """`tie_ramps` are for a whole system, whose ties are among its own lines. `layouts` numbers
        each period's topology outside the region, where that matters."""
        self.name, self.ties, self.horizon = name, list(ties), region.horizon
        self.grid, self.fleet, self.periods = region.grid, region.fleet, region.horizon.periods
        self.storage = region.storage
        self.weight = (np.arange(self.periods) < region.scheduled.periods).astype(float)
        """By period: one, or zero where it is only looked ahead to, and its z does not count."""
        self._links, self.link_ids = region.links, [link.id for link in region.links]
        sizes = len(self.fleet.ids), len(region.links), len(ties), len(ties)
        edges = np.cumsum([0, *sizes]).tolist()
        self.outputs, self.links, self.imports, self.angles = map(slice, edges, edges[1:])
        self.border = slice(self.imports.start, self.angles.stop)

        self.objective = objective
        self.curves, self.curtailment_price = _pricing(region.fleet, objective)
        self._wear = WEAR * max(1.0, self.curtailment_price) * bool(len(region.storage))
        self.loss_share = np.array([link.loss_share for link in region.links])
        self._loss_prices = LossPrices.above(
            curtailing=(-self.piece_prices).max(initial=self.curtailment_price),
            generating=self.piece_prices.max(initial=0),
        )

        ends = [region.tie_ends[tie.id] for tie in ties]
        self.tie_labels = [end.group for end in ends]
        self.at_border = at_border = self.grid.at_buses([end.bus for end in ends])
        """Bus × tie, with a one where each tie ends."""
        self.stiffness = np.array([abs(tie.susceptance_mw_per_rad) for tie in ties])
        """The size of each tie's susceptance; zero for HVDC."""
        tie_limit_mw = region.limits_mw("tie", [tie.id for tie in ties])
        ties_out = tie_limit_mw == 0
        self.topologies = Topologies.of(region.grids, at_border, self.stiffness, ties_out, layouts)
        self.import_responses: Mapping[int, Floats] = {}
        """G by topology, where the coordinator has told it: see `security.factors`."""
        self._set_limits(self._limits_of(region, tie_limit_mw, tie_ramps or {}))

    def _limits_of(
        self, region: Region, tie_limit_mw: Floats, tie_ramps: Mapping[str, float]
    ) -> list[Limit]:
        """One of each kind."""
        topologies, demand_mw, at_border = self.topologies, region.demand_mw, self.at_border
        by_angle_terms = sparse.csr_array(at_border.shape)  # They inject nothing.
        injection = sparse.hstack([region.injection, at_border, by_angle_terms], "csr")
        rating = BranchRating(region, topologies, injection)
        return [
            UnitRange.of(self.fleet, self.outputs),
            LinkRange.of(region.links, region.link_limit_mw, self.links),
            TieRating.of(self.ties, self.name, tie_limit_mw, self.imports),
            Balance(topologies, injection, demand_mw),
            BorderAngle(topologies, injection, demand_mw, self.ties, at_border, self.angles),
            Ramp.of(region),
            TieRamp(region, rating, self.links, tie_ramps),
            StoredEnergy(region.storage),
            rating,
        ]

    def _set_limits(self, limits: list[Limit]) -> None:
        self.limits = limits
        self.low, self.high = self.bounds(tuple(map(type, limits)))
        """Period × state: the bounds that all limits together imply."""

    @classmethod
    def attached(
        cls,
        region: Region,
        name: str,
        ties: Sequence[Tie],
        objective: Objective,
        layouts: Sequence[int] = (),
    ) -> "System":
        """Attach the register's ties, which must be exactly the operator's."""
        ours = {(end.id, end.neighbour) for end in region.tie_ends.values()}
        halves = {id for id, neighbour in ours if neighbour is None}
        theirs = {(one.id, None if one.id in halves else one.neighbour_of(name)) for one in ties}
        foreign = [tie.id for tie in ties if name not in (tie.from_region, tie.to_region)]
        if disputed := sorted({tie for tie, _ in theirs - ours}.union(foreign)):
            raise MismatchError(
                f"the region does not have these ties to these neighbours: {', '.join(disputed)}"
            )
        if len(ours) != len(ties):
            raise MismatchError(f"the region has {len(ours)} ties; the register has {len(ties)}")
        return cls(region, name, ties, objective, layouts=layouts)

    @property
    def dimension(self) -> int:
        """Of the border: an import for each tie, and the angle differences within islands."""
        fewest = min(len(one.islands) for one in self.topologies.each)
        return len(self.ties) + int(np.count_nonzero(self.stiffness)) - fewest

    @property
    def tie_reach_mw(self) -> Floats:
        """By tie: half of its widest range of imports."""
        return (self.high - self.low)[:, self.imports].max(axis=0) / 2

    @property
    def can_rest(self) -> bool:
        """Whether the limits of every tie allow it to carry nothing."""
        return bool(((self.low <= 0) & (self.high >= 0))[:, self.imports].all())

    def limit(self, kind: type[Kind]) -> Kind:
        return next(one for one in self.limits if isinstance(one, kind))

    def listed(self, kinds: Kinds) -> list[Limit]:
        """The limits of these kinds."""
        return [one for one in self.limits if isinstance(one, kinds)]

    def bounds(self, kinds: Kinds) -> tuple[Floats, Floats]:
        """Period × state: the least and the most that the limits of these kinds allow."""
        shape = self.periods, self.angles.stop
        low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
        for limit in self.listed(kinds):
            limit.narrow(low, high)
        return low, high

    def with_limits(self, *others: Limit) -> Self:
        """The same system, with each of these in place of the limit of its kind."""
        changed = copy(self)
        changed._set_limits(self._limits_with(others))
        return changed

    def _limits_with(self, others: Sequence[Limit]) -> list[Limit]:
        return [
            next((other for other in others if isinstance(other, type(own))), own)
            for own in self.limits
        ]

    def window(self, periods: slice) -> Self:
        """These periods only, counted from zero. A worker gets this."""
        part = copy(self)
        part.fleet, part.weight = self.fleet.window(periods), self.weight[periods]
        part.topologies = self.topologies[periods]
        part.limits = [one.window(periods) for one in self.limits]
        part.low, part.high = self.low[periods], self.high[periods]
        part.periods = len(part.low)
        return part

    def island_ids(self, period: int) -> list[list[str]]:
        """The AC ties, grouped by the island that they end in."""
        islands = self.topologies.at(period).islands
        return [[self.ties[tie].id for tie in members] for members in islands]

    def overloads(self, states: Floats) -> Overloads:
        """Of a dispatch of all periods."""
        return self.limit(BranchRating).overloads(states, np.arange(self.periods))

    def nothing_watched(self) -> Flags:
        """Period × monitored flow, all false. Such flags tell an LP which rows to start with."""
        return self.limit(BranchRating).no_rows(np.arange(self.periods))

    def border_terms(self, border: BorderState) -> Floats:
        """Period × (imports, angle terms), with the angles referred to each island's first tie."""
        shape = len(border.import_mw), len(self.ties)
        angles = np.reshape(border.angle_rad, shape)
        for period, alike in self.topologies.groups(np.arange(len(angles))):
            angles[alike] -= angles[alike][:, self.topologies.at(period).reference]
        return np.hstack([np.reshape(border.import_mw, shape), angles * self.stiffness])

    def angle_term_response(self, period: int = 0) -> Floats:
        """Tie × tie: MW of angle term per MW of import.

        The import leaves again at its island's first AC tie, so no inner bus plays a part.
        """
        response: Floats = -self.limit(BorderAngle).matrix(period)[:, self.imports].toarray()
        island = (topology := self.topologies.at(period)).tie_island
        for first, *_ in topology.islands:
            response[:, island == island[first]] -= response[:, [first]]
        return response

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
        return self._z_of_units(states, periods) + self.weight[periods] * for_losses

    def with_free_losses(self) -> Self:
        """The system whose z is curtailment or cost alone, which a lower bound must refer to."""
        if not (self.loss_share.any() or self._wear):
            return self
        free = copy(self)
        free._loss_prices, free._wear = LossPrices(0.0, 0.0), 0.0
        return free

    @property
    def z_curves(self) -> Curves:
        """The slopes of z in each unit's output, then in each link's flow."""
        of_units = self.with_wear(replace(self.curves, price=self.piece_prices))
        return of_units.with_links(self._links, self._loss_prices)

    def with_wear(self, curves: Curves) -> Curves:
        wear = np.zeros(len(self.fleet.ids))
        wear[self.storage.discharges], wear[self.storage.charges] = self._wear, -self._wear
        return replace(curves, price=curves.price + wear[curves.unit])

    def _z_of_units(self, states: Floats, periods: slice | int | Ints = slice(None)) -> Floats:
        z = self.curtailment_price * self.curtailment_mw(states, periods)
        if self.objective.kind == "cost":
            z += self.weight[periods] * self.fleet.cost(states[..., self.outputs], periods)
        return z

    def curtailment_mw(self, states: Floats, periods: slice | int | Ints = slice(None)) -> Floats:
        """Of each state, as far as it counts."""
        return self.weight[periods] * self.fleet.curtailment_mw(states[..., self.outputs], periods)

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
        total_mw = self.curtailment_mw(states).sum()
        return max(0.0, float(total_mw) * self.horizon.period_hours)


def _pricing(fleet: Fleet, objective: Objective) -> tuple[Curves, float]:
    """z is the cost on these curves, plus curtailment at this price."""
    if objective.kind == "curtailment":
        return Curves.free(len(fleet.ids)), 1.0
    fleet.require_costs()
    return fleet.curves, objective.curtailment_price_per_mwh
