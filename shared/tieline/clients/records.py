"""The routes to a service's own records, which both services have."""

from datetime import UTC, datetime

from tieline.clients.base import Client, parsed, times
from tieline.messages.audit import AuditEntry, Pruned, Pruning
from tieline.messages.page import Page


class RecordsClient(Client):
    def audit(self, limit: int = 50, offset: int = 0) -> list[AuditEntry]:
        """Newest first."""
        return self._list("/v1/audit", Page[AuditEntry], limit, offset)

    def timeline_csv(self, start: datetime | None = None, end: datetime | None = None) -> bytes:
        params = times(start=start, end=end) | {"format": "csv"}
        return self._request("GET", "/v1/timeline", params=params).content

    def prune(self, before: datetime | None = None) -> Pruned:
        """Remove what is older than `before`, by default now, unless it is still needed."""
        pruning = Pruning(before=before or datetime.now(UTC))
        return parsed(self._send("POST", "/v1/prune", pruning), Pruned)
