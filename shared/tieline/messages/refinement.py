"""A further exchange: the coordinator asks a region for vertices near where they are needed."""

from pydantic import Field

from tieline.messages.base import Document, Message, Name, Table
from tieline.messages.schedule import BorderState
from tieline.messages.shifts import Loadings
from tieline.versions import added


class BorderPrices(Document):
    """What a region's border costs it, in z per unit: a row per period, a column per tie."""

    per_import_mw: Table
    per_angle_rad: Table


class RefinementRequest(Message):
    """It holds nothing but the region's own ties. The answer is a publication of new envelopes."""

    id: Name
    """The id that the new publication will have."""
    publication_id: Name
    """The region's previous publication in this run."""
    round: int = Field(ge=1, le=1000)
    """Counted from one. Later rounds search closer to the tentative schedule."""
    matched: bool
    """Whether the tentative schedule could be posted. If not, this round is a repair."""
    tentative: BorderState
    prices: BorderPrices
    loadings: Loadings | None = added(2, None)
    """Those of the tentative schedule, if the publication has an exposure."""
    per_loading: Table | None = added(2, None)
    """Likewise: a row per period, with the price of each of the vertices' loadings."""
    per_change: Table | None = added(2, None)
    """The same for their changes, if the publication has running sums."""
