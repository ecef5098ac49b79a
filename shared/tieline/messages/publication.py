"""The coordinator's request for vertices, and a region's answer."""

from typing import Self

from pydantic import Field, model_validator

from tieline.messages.base import (
    Document,
    Message,
    Name,
    Number,
    Table,
    require_shape,
    require_unique,
)
from tieline.messages.horizon import Horizon
from tieline.messages.objective import Objective
from tieline.messages.ties import Tie


class PublicationRequest(Message):
    """Asks a region for its vertices over a horizon."""

    id: Name
    """The id that the publication will have, chosen by the coordinator."""
    region: Name
    """The region's name in the register."""
    horizon: Horizon
    ties: list[Tie]
    """The register's entries for this region's own ties. Every table follows their order."""
    objective: Objective = Objective()


class VertexSet(Document):
    """The vertices of one envelope in one period: a row per vertex, a column per tie."""

    import_mw: Table
    """Power into the region."""
    angle_rad: Table
    """The border bus's angle, less that of the island's first tie. Zero for HVDC."""
    z: list[Number] = Field(min_length=1)
    """The region's objective per hour: its curtailment in MW, or its cost."""
    curtailment_mw: list[Number] | None = None
    """Only where z is a cost."""


class Envelope(Document):
    """One vertex set per period. Any choice from their hulls can be dispatched, ramps included."""

    periods: list[VertexSet]


class Publication(Message):
    """All that a region tells the coordinator about what it can do."""

    id: Name
    region: Name
    horizon: Horizon
    ties: list[Name]
    islands: list[list[Name]]
    """The AC ties, grouped by the island that they end in. Only angles within a group compare."""
    envelopes: list[Envelope] = Field(min_length=1)
    priced_optimum: Number | None = None
    """Only in answer to a refinement: the least sum over all periods of z and the border's cost."""

    @model_validator(mode="after")
    def _well_shaped(self) -> Self:
        grouped = [tie for island in self.islands for tie in island]
        require_unique("tie", self.ties)
        require_unique("tie in islands", grouped)
        if not set(grouped) <= set(self.ties) or not all(self.islands):
            raise ValueError("every island must list some of the publication's ties")
        for envelope in self.envelopes:
            if len(envelope.periods) != self.horizon.periods:
                raise ValueError("every envelope must have one vertex set per period")
            for vertices in envelope.periods:
                require_shape("import_mw", vertices.import_mw, len(vertices.z), len(self.ties))
                require_shape("angle_rad", vertices.angle_rad, len(vertices.z), len(self.ties))
                if len(vertices.curtailment_mw or vertices.z) != len(vertices.z):
                    raise ValueError("curtailment_mw must have one number for each z")
        return self
