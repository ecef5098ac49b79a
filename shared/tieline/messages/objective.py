"""What a run minimises."""

from typing import Literal

from pydantic import Field

from tieline.messages.base import Document, Number


class Objective(Document):
    """It sets the meaning of z: curtailment in MW, or cost per hour in the operators' currency."""

    kind: Literal["curtailment", "cost"] = "curtailment"
    curtailment_price_per_mwh: Number = Field(default=20.0, ge=0)
    """Under `cost`, what a curtailed MWh adds to the cost of generation."""


CURTAILMENT = Objective()
