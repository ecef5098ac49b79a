"""A region with its ties attached: its state, the limits on that state, and the objective z."""

from collections.abc import Sequence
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
from tieline_agent.model.limits.equations import Balance, BorderAngle
from tieline_agent.model.limits.forms import Kinds, Limit
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.ranges import LinkRange, TieRating, UnitRange
from tieline_agent.model.region import Region

Kind = TypeVar("Kind", bound=Limit)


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
    ) -> None:
        self.name, self.ties, self.horizon = name, list(ties), region.horizon
        self.grid, self.fleet, self.periods = region.grid, region.fleet, region.horizon.periods
        self._links, self.link_ids = region.links, [link.id for link in region.links]
        sizes = len(self.fleet.ids), len(region.links), len(ties), len(ties)
        edges = np.cumsum([0, *sizes]).tolist()
        self.outputs, self.links, self.imports, self.angles = map(slice, edges, edges[1:])
        self.border = slice(self.imports.start, self.angles.stop)

        self.objective = objective
        self.curves, self.curtailment_price = _pricing(region.fleet, objective)
        self.loss_share = np.array([link.loss_share for link in region.links])
        self._loss_prices = LossPrices.above(
            curtailing=(-self.piece_prices).max(initial=self.curtailment_price),
            generating=self.piece_prices.max(initial=0),
        )

        ends = [region.tie_ends[tie.id] for tie in ties]
        self.tie_labels = [end.group for end in ends]
        at_border = self.grid.at_buses([end.bus for end in ends])
        self.stiffness = np.array([abs(tie.susceptance_mw_per_rad) for tie in ties])
        """The size of each tie's susceptance; zero for HVDC."""
        self.tie_island = island = (at_border.T @ self.grid.island).astype(int)
        ac = np.flatnonzero(self.stiffness)
        self.islands = [ac[island[ac] == one] for one in dict.fromkeys(island[ac])]
        """The positions of the AC ties, by island."""
        self._set_limits(self._limits_of(region, at_border))

    def _limits_of(self, region: Region, at_border: sparse.csr_array) -> list[Limit]:
        """One of each kind. `at_border` is bus × tie, with a one where each tie ends."""
        grid, demand_mw, tie_ids = self.grid, region.demand_mw, [tie.id for tie in self.ties]
        by_angle_terms = sparse.csr_array(at_border.shape)  # They inject nothing.
        injection = sparse.hstack([region.injection, at_border, by_angle_terms], "csr")
        reference = np.arange(len(self.ties))
        for members in self.islands:
            reference[members] = members[0]
        differences = (at_border - at_border[:, reference]).T
        angle_weights = differences.multiply(self.stiffness[:, None]).tocsr()
        return [
            UnitRange.of(self.fleet, self.outputs),
            LinkRange.of(region.links, self.links),
            TieRating.of(self.ties, self.name, self.imports),
            Balance(grid, injection, demand_mw),
            BorderAngle(grid, injection, demand_mw, tie_ids, angle_weights, self.angles),
            Ramp.of(region.network.units, self.fleet, self.horizon),
            BranchRating(region.network, grid, injection, demand_mw),
        ]

    def _set_limits(self, limits: list[Limit]) -> None:
        self.limits = limits
        self.low, self.high = self.bounds(tuple(map(type, limits)))
        """Period × state: the bounds that all limits together imply."""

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
        part.fleet = self.fleet.window(periods)
        part.limits = [one.window(periods) for one in self.limits]
        part.low, part.high = self.low[periods], self.high[periods]
        part.periods = len(part.low)
        return part

    def overloads(self, states: Floats) -> Overloads:
        """Of a dispatch of all periods."""
        return self.limit(BranchRating).overloads(states, np.arange(self.periods))

    def nothing_watched(self) -> Flags:
        """Period × monitored flow, all false. Such flags tell an LP which rows to start with."""
        return self.limit(BranchRating).no_rows(np.arange(self.periods))

    def border_terms(self, border: BorderState) -> Floats:
        """Period × (imports, angle terms), with the angles referred to each island's first tie."""
        shape = self.periods, len(self.ties)
        angles = np.reshape(border.angle_rad, shape)
        for members in self.islands:
            angles[:, members] -= angles[:, members[:1]]
        return np.hstack([np.reshape(border.import_mw, shape), angles * self.stiffness])

    def angle_term_response(self) -> Floats:
        """Tie × tie: MW of angle term per MW of import.

        The import leaves again at its island's first AC tie, so no inner bus plays a part.
        """
        response: Floats = -self.limit(BorderAngle).matrix[:, self.imports].toarray()
        for first, *_ in self.islands:
            response[:, self.tie_island == self.tie_island[first]] -= response[:, [first]]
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
    fleet.require_costs()
    return fleet.curves, objective.curtailment_price_per_mwh
