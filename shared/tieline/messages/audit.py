"""A service's audit trail, and the pruning of its old records."""

from pydantic import AwareDatetime

from tieline.messages.base import Document


class AuditEntry(Document):
    """Who did what, and when. It holds names and ids only."""

    at: AwareDatetime
    who: str
    """The name of the token, or `service` for what the service did by itself."""
    action: str
    subject: str
    """The run, schedule, publication or input concerned."""
    detail: str = ""


class Pruning(Document):
    """Which records to remove. What is in force or still undecided is always kept."""

    before: AwareDatetime
    """Only records made before this time."""


class Pruned(Document):
    """What a pruning did."""

    removed: dict[str, int]
    """How many records, by kind."""
