"""A region's redispatch. It is for the region's own operator only."""

from tieline.messages.base import Document, Name, Number
from tieline.messages.horizon import Horizon
from tieline.messages.hvdc import HvdcEnergy
from tieline.versions import added


class Dispatch(Document):
    """Every series is keyed by the operator's own ids and has one value per period."""

    horizon: Horizon
    curtailment_mwh: Number
    isolated_curtailment_mwh: Number | None
    """Of the best dispatch with all ties open; null if the region cannot stand alone."""
    cost: Number | None = None
    """Of generation, plus curtailment at its price under the cost objective. Null without costs."""
    isolated_cost: Number | None = None
    """Only under the cost objective: the same with all ties open."""
    cost_error: Number | None = None
    """The most by which the segments of quadratic curves can overstate a dispatch's cost."""
    output_mw: dict[Name, list[float]]
    """Every unit in service."""
    curtailment_mw: dict[Name, list[float]]
    """Every renewable unit."""
    import_mw: dict[Name, list[float]]
    """Every tie, positive into the region."""
    flow_mw: dict[Name, list[float]]
    """Every branch and HVDC link inside the region, positive from its first bus."""
    loading: dict[Name, list[float]]
    """Every rated branch: the size of its flow as a share of its rating."""
    hvdc: HvdcEnergy | None = added(2, None)
    """Of the lossy HVDC links inside the region, if it has any."""
    warnings: list[str] = added(2, [])
    """What the operator should know before it follows this dispatch."""
