"""A publication as the coordinator keeps it."""

from tieline.messages.base import Document, Name
from tieline.messages.publication import Publication


class StoredPublication(Document):
    """What one region published in one exchange of a run."""

    region: Name
    exchange: int
    """Counted from one. Each later exchange adds envelopes to the earlier ones."""
    publication: Publication
    """If one period was asked for, its horizon is that period alone."""
