"""What an operator gives its own agent. None of it is ever sent to another party."""

from itertools import pairwise
from math import inf, tau
from typing import Annotated, Self

from pydantic import Field, ValidationError, model_validator

from tieline.limits import (
    MAX_BRANCHES,
    MAX_BUSES,
    MAX_LINKS,
    MAX_REGION_TIES,
    MAX_STORES,
    MAX_UNITS,
)
from tieline.messages.base import (
    Amount,
    Document,
    Name,
    Number,
    Series,
    first_cause,
    require_unique,
)
from tieline.messages.horizon import Horizon, Time
from tieline.messages.ties import HalfTie, TieLine
from tieline.versions import added

_UNLESS_NULL = Field(exclude_if=lambda value: value is None)
Label = Annotated[Name | None, _UNLESS_NULL]


Aliases = Annotated[list[Name], Field(max_length=100)]
"""Further labels by which a table may name a part, such as its id in the network's file."""

NO_REACTANCE_PU = 1e-12
"""Below this, a branch is a coupler."""


class Load(Document):
    """A part of a bus's `load_mw` that a forecast may name."""

    id: Name
    name: Label = None
    mw: Number


class Bus(Document):
    id: int
    name: Label = None
    aliases: Aliases = added(2, [])
    area: int = 1
    region: Label = None
    """In a whole system, it takes the place of the area as the bus's region."""
    load_mw: Number = 0.0
    """The demand where no forecast covers the bus, and its share of an area's forecast."""
    shunt_mw: Number = 0.0
    """Shunt conductance at nominal voltage; it adds to demand."""
    loads: list[Load] = added(2, [])

    @property
    def region_name(self) -> str:
        return self.region or str(self.area)


class PolynomialCost(Document):
    """Cost per hour = fixed + linear × MW + quadratic × MW²."""

    fixed: Number = 0.0
    linear: Number = 0.0
    quadratic: Amount = 0.0


class PiecewiseCost(Document):
    """A convex curve through (MW, cost per hour) points. Its end segments go on beyond them."""

    points: list[tuple[Number, Number]] = Field(min_length=2)

    @model_validator(mode="after")
    def _convex(self) -> Self:
        steps = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(self.points)]
        if any(width < 1e-9 for width, _ in steps):
            raise ValueError("the outputs of a cost curve must increase")
        slopes = [rise / width for width, rise in steps]
        if any(after < before - 1e-4 * (1 + abs(before)) for before, after in pairwise(slopes)):
            raise ValueError("the cost curve is not convex: its marginal cost falls")
        return self


class Unit(Document):
    """A generating unit in service. It is renewable if the forecast gives its availability."""

    id: Name
    name: Label = None
    kind: Label = None
    """Such as its fuel. Reports add up units of one kind."""
    bus: int
    min_mw: Number = 0.0
    max_mw: Number
    ramp_up_mw_per_min: Amount | None = None
    """Null means no limit."""
    ramp_down_mw_per_min: Amount | None = None
    initial_mw: Number | None = None
    """The output in the period before the horizon, from which the first period ramps."""
    cost: PolynomialCost | PiecewiseCost | None = None
    """The cost objective needs it for every unit that is not renewable, and can move."""
    renewable: bool | None = added(2, None)
    """True: it has `max_mw` available where no forecast says more. False: a forecast only caps its
    output, and what it does not make is not curtailed. Null: the forecast decides."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw {self.min_mw:g} is above max_mw {self.max_mw:g}")
        return self


class Store(Document):
    """A storage unit. In a period it either charges or discharges; its output is then negative or
    positive. Over h hours, with k = (1 − standing_loss) ^ h:

    energy' = k × energy + h × (inflow − spill + charge × its efficiency − discharge / its own).
    """

    id: Name
    name: Label = None
    kind: Label = None
    bus: int
    charge_mw: Amount
    discharge_mw: Amount
    energy_mwh: Amount
    """The most that it holds."""
    min_mwh: Amount = 0.0
    initial_mwh: Amount | None = None
    """Null makes it cyclic: it starts at any level, and ends at that or above."""
    final_mwh: Amount | None = None
    """The least at the end of a horizon. By default the initial level; if cyclic, its start."""
    charge_efficiency: float = Field(default=1.0, ge=0.01, le=1)
    discharge_efficiency: float = Field(default=1.0, ge=0.01, le=1)
    standing_loss: float = Field(default=0.0, ge=0, lt=1)
    """The share of its energy that it loses in an hour."""
    cost_per_mwh: Amount = 0.0
    """Of what it discharges."""

    @model_validator(mode="after")
    def _levels_in_order(self) -> Self:
        for field in ("min_mwh", "initial_mwh", "final_mwh"):
            if (mwh := getattr(self, field)) is not None and mwh > self.energy_mwh:
                raise ValueError(f"{field} {mwh:g} is above energy_mwh {self.energy_mwh:g}")
        if self.initial_mwh is not None and self.initial_mwh < self.min_mwh:
            raise ValueError(f"initial_mwh {self.initial_mwh:g} is below min_mwh {self.min_mwh:g}")
        return self


class Branch(Document):
    """A line or transformer in service: flow = base_mva × (θ_from − θ_to − shift) / (x × tap).

    One with no reactance is a coupler: its buses have one angle, and their balance gives its flow.
    """

    id: Name
    name: Label = None
    aliases: Aliases = added(2, [])
    is_switch: bool = added(2, False)
    """It is not among the contingencies unless it is listed by name."""
    from_bus: int
    to_bus: int
    reactance_pu: Number
    tap: Number = Field(default=1.0, gt=0)
    shift_rad: Number = 0.0
    rating_mw: Amount | None = None
    """Null means no limit."""
    emergency_mw: Amount | None = added(2, None)
    """The limit after the loss of another branch. It never counts as less than the rating."""
    min_angle_rad: Annotated[Number | None, _UNLESS_NULL] = None
    """A limit on θ_from − θ_to."""
    max_angle_rad: Annotated[Number | None, _UNLESS_NULL] = None

    @property
    def is_coupler(self) -> bool:
        return abs(self.reactance_pu * self.tap) < NO_REACTANCE_PU

    @property
    def loop_weight(self) -> float:
        """Physics leaves open how couplers in a loop share a flow. They share it by this weight."""
        return 1e6 if self.rating_mw is None else min(max(self.rating_mw, 1e-3), 1e6)

    def flow_limits_mw(self, base_mva: float) -> tuple[float, float]:
        """What the rating and the angle limits allow. Opposite a lone limit stands a full turn."""
        rating = inf if self.rating_mw is None else self.rating_mw
        if self.is_coupler or (self.min_angle_rad is None and self.max_angle_rad is None):
            return -rating, rating
        least = -tau if self.min_angle_rad is None else self.min_angle_rad
        most = tau if self.max_angle_rad is None else self.max_angle_rad
        per_rad = base_mva / (self.reactance_pu * self.tap)
        ends = (least - self.shift_rad) * per_rad, (most - self.shift_rad) * per_rad
        low, high = ends if per_rad > 0 else ends[::-1]
        return max(low, -rating), min(high, rating)

    def limit_after_loss_mw(self, percent: float | None = None) -> float:
        """`percent` of the rating stands in for a missing emergency rating."""
        if self.rating_mw is None:
            return inf
        assumed_mw = self.rating_mw * (percent or 100) / 100
        return max(self.rating_mw, assumed_mw if self.emergency_mw is None else self.emergency_mw)

    @model_validator(mode="after")
    def _coupler_has_one_angle(self) -> Self:
        is_apart = (self.min_angle_rad or 0) > 0 or (self.max_angle_rad or 0) < 0
        if self.is_coupler and (self.shift_rad or is_apart):
            raise ValueError("its ends differ in angle, but its reactance is zero; give it one")
        return self


def labelled(part: Unit | Store | Branch) -> str:
    """Its id, and its name if it has one."""
    return f"{part.id} ({part.name})" if part.name else part.id


class Link(Document):
    """An HVDC line in service. Its flow is measured at `from_bus`."""

    id: Name
    aliases: Aliases = added(2, [])
    from_bus: int
    to_bus: int
    min_mw: Number
    max_mw: Number
    loss_mw: Number = 0.0
    """What arrives is flow × (1 − loss_share) − loss_mw, as in MATPOWER."""
    loss_share: Amount = Field(default=0.0, lt=1)

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw {self.min_mw:g} is above max_mw {self.max_mw:g}")
        return self


class Boundary(Document):
    """Where the network ends in a half tie. Until that is a tie, a branch stands for it, and leads
    to a bus whose `shunt_mw` is the exchange that the file gives."""

    id: Name
    """Of the boundary point, which the neighbour's half has too. It becomes the tie's id."""
    branch: Name
    half: HalfTie


class Network(Document):
    """A grid under the DC approximation: one region's own, or a whole system in a study."""

    base_mva: float = Field(default=100.0, ge=1e-3, le=1e12)
    buses: list[Bus] = Field(min_length=1, max_length=MAX_BUSES)
    units: Annotated[list[Unit], Field(max_length=MAX_UNITS)] = []
    branches: Annotated[list[Branch], Field(max_length=MAX_BRANCHES)] = []
    links: Annotated[list[Link], Field(max_length=MAX_LINKS)] = []
    storage: Annotated[list[Store], Field(max_length=MAX_STORES)] = added(2, [])
    boundaries: Annotated[list[Boundary], Field(max_length=MAX_REGION_TIES)] = added(2, [])
    notes: Annotated[list[Name], Field(max_length=100, exclude_if=lambda notes: not notes)] = []
    """What the reader of the file left out, converted or assumed."""

    @model_validator(mode="after")
    def _branches_can_carry(self) -> Self:
        limits = ((one.id, *one.flow_limits_mw(self.base_mva)) for one in self.branches)
        if shut := [name for name, least, most in limits if least > most]:
            raise ValueError(f"the angle limits and rating leave no flow on {', '.join(shut[:20])}")
        return self

    @model_validator(mode="after")
    def _ids_agree(self) -> Self:
        lines: list[Branch | Link] = [*self.branches, *self.links]
        require_unique("bus id", (bus.id for bus in self.buses))
        units: list[Unit | Store] = [*self.units, *self.storage]
        require_unique("unit id", (unit.id for unit in units))
        require_unique("branch or link id", (line.id for line in lines))
        require_unique("load id", (load.id for bus in self.buses for load in bus.loads))
        require_unique("boundary point", (one.id for one in self.boundaries))
        if lost := {one.branch for one in self.boundaries} - {one.id for one in self.branches}:
            raise ValueError(f"the network has no such branch: {', '.join(sorted(lost)[:20])}")
        known = {bus.id for bus in self.buses}
        ends = [(unit.id, unit.bus) for unit in units]
        ends += [(line.id, bus) for line in lines for bus in (line.from_bus, line.to_bus)]
        loose = [f"{name} at bus {bus}" for name, bus in ends if bus not in known]
        if loose:
            raise ValueError(f"the network has no such bus: {', '.join(loose[:20])}")
        return self


class TieEnd(Document):
    """Where a tie meets this region. Its reactance and rating are in the coordinator's register."""

    id: Name
    bus: int
    aliases: Aliases = added(2, [])
    neighbour: Name | None
    """Null for a half tie, which leads to whichever region has the other half."""
    group: Name | None = None
    """For the grouped method. Ties without one are grouped by neighbour."""
    line: TieLine | None = added(2, None)
    """The whole tie, if the operator knows it. The register must then agree."""

    @model_validator(mode="after")
    def _line_is_sound(self) -> Self:
        try:
            _ = self.line and self.line.tie(self.id, "here", "there")
        except ValidationError as error:
            raise ValueError(first_cause(error)) from None
        return self


class Border(Document):
    """All of a region's ties."""

    ties: list[TieEnd] = Field(max_length=MAX_REGION_TIES)

    @model_validator(mode="after")
    def _ids_differ(self) -> Self:
        require_unique("tie id", (tie.id for tie in self.ties))
        return self


class Forecast(Document):
    """Demand and renewable availability, one value per period."""

    horizon: Horizon
    load_mw: dict[Name, Series] = {}
    """By the id or name of a bus or a load, or as the total of `area:N` or `region:NAME`.

    Other buses keep their `load_mw`."""
    available_mw: dict[Name, Series] = {}
    """By unit id or name. Such a unit may be curtailed to zero and has no ramp limit."""
    inflow_mw: dict[Name, Series] = added(2, {})
    """By the id or name of a storage unit: what flows into its store. It may be spilled."""

    @model_validator(mode="after")
    def _covers_the_horizon(self) -> Self:
        offered = [*self.available_mw.items(), *self.inflow_mw.items()]
        for name, values in (*self.load_mw.items(), *offered):
            if len(values) != self.horizon.periods:
                raise ValueError(f"{name} has {len(values)} values for {self.horizon}")
        negative = [name for name, values in offered if min(values) < 0]
        if negative:
            raise ValueError(f"available power is negative for {', '.join(negative[:20])}")
        return self


class Measurement(Document):
    """Units' outputs at one instant. A run that starts within a period of it ramps from them."""

    at: Time
    output_mw: dict[Name, Number] = Field(default_factory=dict, max_length=MAX_UNITS)
    """By unit id or name. Other units start from the dispatch in force."""
    stored_mwh: Annotated[dict[Name, Amount], Field(max_length=MAX_STORES)] = added(2, {})
    """Likewise, by storage unit."""
