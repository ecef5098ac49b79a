"""A region's redispatch. It is for the region's own operator only."""

from tieline.messages.base import Document, Name, Number
from tieline.messages.contingencies import Withstanding
from tieline.messages.horizon import Horizon
from tieline.messages.hvdc import HvdcEnergy
from tieline.messages.outages import Outage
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
    """Every unit in service, then every storage unit: negative while it charges."""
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
    outages: list[Outage] = added(2, [])
    """Those that it honours."""
    contingencies: Withstanding | None = added(2, None)
    """Without them, it is secure for the intact grid only."""
    stored_mwh: dict[Name, list[float]] = added(2, {})
    """Every storage unit, at the end of each period."""
    initial_mwh: dict[Name, float] = added(2, {})
    """The same at the start of the first."""
    final_mwh: dict[Name, float] = added(2, {})
    """The least with which each had to end."""
    spilled_mw: dict[Name, list[float]] = added(2, {})
    """Of those that have an inflow. It does not count as curtailed."""
