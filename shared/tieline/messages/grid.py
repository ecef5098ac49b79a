"""What an operator gives its own agent. None of it is ever sent to another party."""

from itertools import pairwise
from math import inf, tau
from typing import Annotated, Self

from pydantic import Field, model_validator

from tieline.limits import MAX_BRANCHES, MAX_BUSES, MAX_LINKS, MAX_REGION_TIES, MAX_UNITS
from tieline.messages.base import Amount, Document, Name, Number, Series, require_unique
from tieline.messages.horizon import Horizon

_UNLESS_NULL = Field(exclude_if=lambda value: value is None)
Label = Annotated[Name | None, _UNLESS_NULL]


class Bus(Document):
    id: int
    name: Label = None
    area: int = 1
    region: Label = None
    """In a whole system, it takes the place of the area as the bus's region."""
    load_mw: Number = 0.0
    """The demand where no forecast covers the bus, and its share of an area's forecast."""
    shunt_mw: Number = 0.0
    """Shunt conductance at nominal voltage; it adds to demand."""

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
    """The cost objective needs it for every unit that is not renewable."""

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.min_mw > self.max_mw:
            raise ValueError(f"min_mw {self.min_mw:g} is above max_mw {self.max_mw:g}")
        return self


class Branch(Document):
    """A line or transformer in service: flow = base_mva × (θ_from − θ_to − shift) / (x × tap)."""

    id: Name
    name: Label = None
    from_bus: int
    to_bus: int
    reactance_pu: Number
    tap: Number = Field(default=1.0, gt=0)
    shift_rad: Number = 0.0
    rating_mw: Amount | None = None
    """Null means no limit."""
    min_angle_rad: Annotated[Number | None, _UNLESS_NULL] = None
    """A limit on θ_from − θ_to."""
    max_angle_rad: Annotated[Number | None, _UNLESS_NULL] = None

    def flow_limits_mw(self, base_mva: float) -> tuple[float, float]:
        """What the rating and the angle limits allow. Opposite a lone limit stands a full turn."""
        rating = inf if self.rating_mw is None else self.rating_mw
        if self.min_angle_rad is None and self.max_angle_rad is None:
            return -rating, rating
        least = -tau if self.min_angle_rad is None else self.min_angle_rad
        most = tau if self.max_angle_rad is None else self.max_angle_rad
        per_rad = base_mva / (self.reactance_pu * self.tap)
        ends = (least - self.shift_rad) * per_rad, (most - self.shift_rad) * per_rad
        low, high = ends if per_rad > 0 else ends[::-1]
        return max(low, -rating), min(high, rating)

    @model_validator(mode="after")
    def _has_reactance(self) -> Self:
        if abs(self.reactance_pu * self.tap) < 1e-12:
            raise ValueError("the reactance is zero; merge the two buses or give a reactance")
        return self


def labelled(part: Unit | Branch) -> str:
    """Its id, and its name if it has one."""
    return f"{part.id} ({part.name})" if part.name else part.id


class Link(Document):
    """An HVDC line in service. Its flow is measured at `from_bus`."""

    id: Name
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


class Network(Document):
    """A grid under the DC approximation: one region's own, or a whole system in a study."""

    base_mva: float = Field(default=100.0, ge=1e-3, le=1e12)
    buses: list[Bus] = Field(min_length=1, max_length=MAX_BUSES)
    units: Annotated[list[Unit], Field(max_length=MAX_UNITS)] = []
    branches: Annotated[list[Branch], Field(max_length=MAX_BRANCHES)] = []
    links: Annotated[list[Link], Field(max_length=MAX_LINKS)] = []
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
        require_unique("unit id", (unit.id for unit in self.units))
        require_unique("branch or link id", (line.id for line in lines))
        known = {bus.id for bus in self.buses}
        ends = [(unit.id, unit.bus) for unit in self.units]
        ends += [(line.id, bus) for line in lines for bus in (line.from_bus, line.to_bus)]
        loose = [f"{name} at bus {bus}" for name, bus in ends if bus not in known]
        if loose:
            raise ValueError(f"the network has no such bus: {', '.join(loose[:20])}")
        return self


class TieEnd(Document):
    """Where a tie meets this region. Its reactance and rating are in the coordinator's register."""

    id: Name
    bus: int
    neighbour: Name
    group: Name | None = None
    """For the grouped method. Ties without one are grouped by neighbour."""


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
    """By bus id or name, or as the total of `area:N` or `region:NAME`.

    Other buses keep their `load_mw`."""
    available_mw: dict[Name, Series] = {}
    """By unit id or name. Such a unit may be curtailed to zero and has no ramp limit."""

    @model_validator(mode="after")
    def _covers_the_horizon(self) -> Self:
        for name, values in (*self.load_mw.items(), *self.available_mw.items()):
            if len(values) != self.horizon.periods:
                raise ValueError(f"{name} has {len(values)} values for {self.horizon}")
        negative = [name for name, values in self.available_mw.items() if min(values) < 0]
        if negative:
            raise ValueError(f"available power is negative for {', '.join(negative[:20])}")
        return self
