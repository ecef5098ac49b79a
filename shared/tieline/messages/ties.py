"""A tie as the coordinator's register holds it. Both of its regions may know all of this."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tieline.messages.base import Amount, Document, Name, Number

TIE_BASE_MVA = 100.0

UNRATED_TIE_MW = 20_000.0
"""The limit of a tie with no rating. The vertex search needs a bound; this one is above any line
yet built and, unlike a bound drawn from a region's size, says nothing about the region."""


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

    def neighbour_of(self, region: str) -> str:
        return self.to_region if region == self.from_region else self.from_region

    def import_terms(self, region: str) -> tuple[float, float]:
        """The (gain, offset) for which the region imports gain × flow + offset."""
        return (-1.0, 0.0) if region == self.from_region else (1 - self.loss_share, -self.loss_mw)

    def import_limits_mw(self, region: str) -> tuple[float, float]:
        gain, offset = self.import_terms(region)
        least, most = sorted(gain * flow + offset for flow in self.flow_limits_mw)
        return least, most
