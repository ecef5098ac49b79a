"""A tie as the coordinator's register holds it. Both of its regions may know all of this."""

from math import inf, isclose
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from tieline.messages.base import Amount, Document, Name, Number
from tieline.versions import added

TIE_BASE_MVA = 100.0

UNRATED_TIE_MW = 20_000.0
"""The limit of a tie with no rating. The vertex search needs a bound; this one is above any line
yet built and, unlike a bound drawn from a region's size, says nothing about the region."""


class HalfTie(Document):
    """An AC line from a region's bus to a boundary point."""

    reactance_ohm: Number
    voltage_kv: Amount = Field(gt=0)
    """The nominal one, at the region's bus."""
    rating_mw: Amount | None = None
    emergency_mw: Amount | None = None


class Tie(Document):
    """A line between two regions. Its flow is positive from `from_region` to `to_region`."""

    id: Name
    from_region: Name
    to_region: Name
    kind: Literal["ac", "hvdc"] = "ac"
    reactance_pu: Number | None = None
    """AC only: on a base of 100 MVA, multiplied by the tap ratio."""
    shift_rad: Number = 0.0
    """AC only: flow = 100 × (θ_from − θ_to − shift) / reactance."""
    rating_mw: Amount | None = None
    """The limit in both directions; null means none."""
    min_flow_mw: Number | None = None
    """A further limit, for ties that differ by direction."""
    max_flow_mw: Number | None = None
    loss_mw: Number = 0.0
    """HVDC only: what arrives is flow × (1 − loss_share) − loss_mw."""
    loss_share: Amount = Field(default=0.0, lt=1)
    ramp_mw_per_min: Amount | None = added(2, None)
    """The most by which its flow may change. The coordinator keeps it, and agents are not told."""
    emergency_mw: Amount | None = added(2, None)
    """AC only: the limit after the loss of a branch or tie. It is at least the rating."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.from_region == self.to_region:
            raise ValueError(f"tie {self.id} has both ends in region {self.from_region}")
        if self.kind == "ac" and abs(self.reactance_pu or 0.0) < 1e-12:
            raise ValueError(f"AC tie {self.id} needs a reactance other than zero")
        if self.kind == "ac" and (self.loss_mw or self.loss_share):
            raise ValueError(f"AC tie {self.id} cannot have losses in a DC power flow")
        if self.kind == "hvdc" and (self.reactance_pu is not None or self.shift_rad):
            raise ValueError(f"HVDC tie {self.id} cannot have a reactance or a phase shift")
        if self.kind == "hvdc" and self.emergency_mw is not None:
            raise ValueError(f"HVDC tie {self.id} keeps its flow, so it has no emergency rating")
        least, most = self.flow_limits_mw
        if least > most:
            raise ValueError(f"the limits of tie {self.id} leave it no flow")
        return self

    @property
    def susceptance_mw_per_rad(self) -> float:
        """Zero for HVDC, whose flow does not follow the angles."""
        return TIE_BASE_MVA / self.reactance_pu if self.reactance_pu else 0.0

    @property
    def flow_limits_mw(self) -> tuple[float, float]:
        rating = UNRATED_TIE_MW if self.rating_mw is None else self.rating_mw
        least = -rating if self.min_flow_mw is None else max(-rating, self.min_flow_mw)
        most = rating if self.max_flow_mw is None else min(rating, self.max_flow_mw)
        return least, most

    @property
    def limit_after_loss_mw(self) -> float:
        if self.kind == "hvdc" or self.rating_mw is None:
            return inf
        return max(self.rating_mw, self.emergency_mw or 0.0)

    def neighbour_of(self, region: str) -> str:
        return self.to_region if region == self.from_region else self.from_region

    def import_terms(self, region: str) -> tuple[float, float]:
        """The (gain, offset) for which the region imports gain × flow + offset."""
        return (-1.0, 0.0) if region == self.from_region else (1 - self.loss_share, -self.loss_mw)

    def import_limits_mw(self, region: str) -> tuple[float, float]:
        gain, offset = self.import_terms(region)
        least, most = sorted(gain * flow + offset for flow in self.flow_limits_mw)
        return least, most


class TieLine(Document):
    """A whole tie as one of its operators knows it. The fields are those of `Tie`."""

    kind: Literal["ac", "hvdc"] = "ac"
    direction: Literal["out", "in"] = "out"
    """Whether a positive flow leaves this operator's region, or enters it."""
    reactance_pu: Number | None = None
    shift_rad: Number = 0.0
    rating_mw: Amount | None = None
    emergency_mw: Amount | None = None
    min_flow_mw: Number | None = None
    max_flow_mw: Number | None = None
    loss_mw: Number = 0.0
    loss_share: Amount = 0.0
    ramp_mw_per_min: Amount | None = None

    @classmethod
    def of(cls, tie: Tie, region: str) -> Self:
        fields = {name: value for name, value in tie if name in cls.model_fields}
        return cls(direction="out" if tie.from_region == region else "in", **fields)

    def tie(self, id: str, region: str, neighbour: str) -> Tie:
        source, sink = (region, neighbour) if self.direction == "out" else (neighbour, region)
        fields = self.model_dump(exclude={"direction"})
        return Tie(id=id, from_region=source, to_region=sink, **fields)

    def differences(self, other: "TieLine") -> list[str]:
        """The fields in which two accounts of one operator's tie differ."""
        if other.direction != self.direction and other.kind == "ac":
            least, most = (mw and -mw for mw in (other.max_flow_mw, other.min_flow_mw))
            turned = {"shift_rad": -other.shift_rad, "min_flow_mw": least, "max_flow_mw": most}
            other = other.model_copy(update={"direction": self.direction, **turned})
        return [name for name, value in self if not _alike(value, getattr(other, name))]


def _alike(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return isclose(one, other, rel_tol=1e-6, abs_tol=1e-12)
    return one == other


def in_series(one: HalfTie, other: HalfTie) -> dict[str, Any]:
    """The fields of the whole line: x = (x₁ + x₂) × base / (kV₁ × kV₂), and the lower ratings."""
    rated = [(half.rating_mw, half.emergency_mw) for half in (one, other)]
    limits = [(mw, max(mw, after_mw or 0)) for mw, after_mw in rated if mw is not None]
    rating_mw, after_mw = map(min, zip(*limits, strict=True)) if limits else (None, None)
    ohms = one.reactance_ohm + other.reactance_ohm
    return {
        "reactance_pu": ohms * TIE_BASE_MVA / (one.voltage_kv * other.voltage_kv),
        "rating_mw": rating_mw,
        "emergency_mw": after_mw if one.emergency_mw or other.emergency_mw else None,
    }
