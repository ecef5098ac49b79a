"""A region's redispatch. It is for the region's own operator only."""

from tieline.messages.base import Document, Name, Number
from tieline.messages.horizon import Horizon


class Dispatch(Document):
    """Every series is keyed by the operator's own ids and has one value per period."""

    horizon: Horizon
    curtailment_mwh: Number
    isolated_curtailment_mwh: Number | None
    """The least curtailment with all ties open; null if the region cannot stand alone."""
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
