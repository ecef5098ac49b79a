"""What a run minimises."""

from typing import Literal

from tieline.messages.base import Amount, Document


class Objective(Document):
    """It sets the meaning of z: curtailment in MW, or cost per hour in the operators' currency."""

    kind: Literal["curtailment", "cost"] = "curtailment"
    curtailment_price_per_mwh: Amount = 20.0
    """Under `cost`, what a curtailed MWh adds to the cost of generation."""


CURTAILMENT = Objective()
