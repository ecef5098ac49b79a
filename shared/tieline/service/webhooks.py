"""Tell another system what has happened, in calls that are signed and retried.

The events are read from the audit trail, which is written together with each change. So a crash
loses none, and they come in order, each at least once. The format is that of Standard Webhooks.
"""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta

import httpx
from anyio.to_thread import run_sync
from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Mapped, mapped_column

from tieline.clients.base import JSON_HEADERS, http_options
from tieline.errors import InputError
from tieline.service.audit import AuditColumns
from tieline.service.background import in_background
from tieline.service.database import Database
from tieline.service.keyring import listed
from tieline.service.settings import ServiceSettings
from tieline.tokens import HOW_TO_MAKE, require_token

POLL_S, ATTEMPT_S = 0.5, 10.0
FIRST_PAUSE_S, LONGEST_PAUSE_S = 1.0, 60.0
GIVE_UP_AFTER = timedelta(hours=24)
ENTRIES_AT_ONCE = 500

Event = tuple[str, dict[str, str]]
"""Its type and its data."""

log = logging.getLogger(__name__)


class CursorColumns:
    """One row, while a webhook is set: the last entry of the audit trail that is dealt with."""

    __tablename__ = "webhook_cursor"

    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)


class Webhook:
    """A service's address to call, if its settings have one. Raises InputError for bad settings."""

    def __init__(self, settings: ServiceSettings) -> None:
        self.url = settings.webhook_url.get_secret_value() if settings.webhook_url else None
        secret = _secret(settings)
        if bool(self.url) != bool(secret):
            raise InputError.at("settings.webhook_url", f"it goes with a secret; {HOW_TO_MAKE}")
        if self.url and not _is_address(self.url):
            raise InputError.at("settings.webhook_url", "give an http or https address")
        self._key = (secret or "").encode()

    async def call(self, http: httpx.AsyncClient, entry: AuditColumns, event: Event) -> bool:
        """Whether it was taken. The address may hold a secret, so it is never logged."""
        import standardwebhooks

        kind, data = event
        body = json.dumps({"type": kind, "timestamp": entry.at.isoformat(), "data": data})
        id, now = f"{entry.number}-{entry.at:%Y%m%d%H%M%S%f}", datetime.now(UTC)
        headers = JSON_HEADERS | {
            "webhook-id": id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": standardwebhooks.Webhook(self._key).sign(id, now, body),
        }
        try:
            async with (
                asyncio.timeout(ATTEMPT_S),
                http.stream("POST", self.url or "", content=body, headers=headers) as answer,
            ):
                if answer.is_success:
                    return True
                cause = f"status {answer.status_code}"
        except (httpx.HTTPError, OSError) as error:
            cause = type(error).__name__
        log.warning("the webhook did not take the event %s: %s", kind, cause)
        return False


class Announcer:
    """Passes a service's events to its webhook, from when that was first set."""

    def __init__(
        self,
        webhook: Webhook,
        database: Database,
        tables: tuple[type[AuditColumns], type[CursorColumns]],
        event_of: Callable[[AuditColumns], Event | None],
    ) -> None:
        self._webhook, self._database, self._event_of = webhook, database, event_of
        self._audit, self._cursor = tables
        with database.writing() as session:
            if not webhook.url:
                session.execute(delete(self._cursor))
            elif session.scalar(select(self._cursor)) is None:
                latest = session.scalar(select(func.max(self._audit.number))) or 0
                session.execute(insert(self._cursor).values(number=latest))

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        if not self._webhook.url:
            yield
            return
        async with (
            httpx.AsyncClient(**http_options([self._webhook.url], ATTEMPT_S)) as http,
            in_background("the webhook", lambda: self._announce(http), POLL_S),
        ):
            yield

    async def _announce(self, http: httpx.AsyncClient) -> None:
        entries = await run_sync(self._pending)
        for entry in entries:
            event = self._event_of(entry)
            if event:
                await self._insist(http, entry, event)
            if event or entry is entries[-1]:
                await run_sync(self._move_past, entry)

    async def _insist(self, http: httpx.AsyncClient, entry: AuditColumns, event: Event) -> None:
        pause_s = FIRST_PAUSE_S
        while not await self._webhook.call(http, entry, event):
            if datetime.now(UTC) - entry.at > GIVE_UP_AFTER:
                log.error("the event %s about %r is given up", event[0], entry.subject)
                return
            await asyncio.sleep(pause_s)
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)

    def _pending(self) -> list[AuditColumns]:
        number, done = self._audit.number, select(self._cursor.number).scalar_subquery()
        query = select(self._audit).where(number > done).order_by(number).limit(ENTRIES_AT_ONCE)
        with self._database.reading() as session:
            return list(session.scalars(query))

    def _move_past(self, entry: AuditColumns) -> None:
        with self._database.writing() as session:
            session.scalars(select(self._cursor)).one().number = entry.number


def _is_address(text: str) -> bool:
    try:
        return (url := httpx.URL(text)).scheme in ("http", "https") and bool(url.host)
    except httpx.InvalidURL:
        return False


def _secret(settings: ServiceSettings) -> str | None:
    secrets = [settings.webhook_secret.get_secret_value()] if settings.webhook_secret else []
    try:
        if path := settings.webhook_secret_file:
            secrets += [text for _, text in listed(path.read_text("utf-8-sig", errors="replace"))]
        if len(secrets) > 1:
            raise ValueError("give one secret, as a variable or in a file")
        return require_token(secrets[0]) if secrets else None
    except OSError as error:  # Not its path: that may be a secret, set by mistake.
        cause = f"cannot read the file: {error.strerror}"
    except ValueError as error:
        cause = str(error)
    raise InputError.at("settings.webhook_secret", cause)
