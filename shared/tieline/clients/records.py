"""The routes to a service's own records, which both services have."""

from datetime import UTC, datetime

from tieline.clients.base import Client, parsed
from tieline.messages.audit import AuditEntry, Pruned, Pruning
from tieline.messages.page import Page


class RecordsClient(Client):
    def audit(self, limit: int = 50, offset: int = 0) -> list[AuditEntry]:
        """Newest first."""
        return self._list("/v1/audit", Page[AuditEntry], limit, offset)

    def prune(self, before: datetime | None = None) -> Pruned:
        """Remove what is older than `before`, by default now, unless it is still needed."""
        pruning = Pruning(before=before or datetime.now(UTC))
        return parsed(self._send("POST", "/v1/prune", pruning), Pruned)
