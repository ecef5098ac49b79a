"""Every answer that the agent has given to the coordinator, byte for byte."""

import zlib
from datetime import UTC, datetime, timedelta
from hashlib import sha256

from sqlalchemy import select

from tieline.errors import NotFoundError
from tieline.messages.page import Page
from tieline.messages.status import SentMessage
from tieline.service.database import Database, paged
from tieline_agent.store.tables import SentRow

REPEATS_WITHIN = timedelta(hours=1)
"""The desk's dashboard and a run that awaits approval get the same answers again and again."""
_REMEMBERED = 1000


class SentStore:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._stored_at: dict[tuple[str, int, str | None, bytes], datetime] = {}

    def add(self, request: str, purpose: str, status: int, run_id: str | None, body: bytes) -> None:
        """Unless it only repeats one that has just been stored."""
        now, key = datetime.now(UTC), (request, status, run_id, sha256(body).digest())
        if key in (known := self._stored_at) and now - known[key] < REPEATS_WITHIN:
            return
        row = SentRow(
            at=now,
            request=_storable(request),
            purpose=purpose,
            status=status,
            run_id=run_id and _storable(run_id),
            size_bytes=len(body),
            packed=zlib.compress(body, level=1),
        )
        with self._database.writing() as session:
            session.add(row)
        self._stored_at = (known if len(known) < _REMEMBERED else {}) | {key: now}

    def page(self, limit: int, offset: int) -> Page[SentMessage]:
        query = select(SentRow).order_by(SentRow.number.desc())
        with self._database.reading() as session:
            rows, total = paged(session, query, limit, offset)
        items = [SentMessage.model_validate(row, from_attributes=True) for row in rows]
        return Page[SentMessage](items=items, total=total)

    def body(self, number: int) -> bytes:
        with self._database.reading() as session:
            if row := session.get(SentRow, number):
                return zlib.decompress(row.packed)
        raise NotFoundError("the agent has no message with this number")


def _storable(text: object) -> str:
    """These are the coordinator's words, and PostgreSQL takes no NUL."""
    return "".join(one if one.isprintable() else "?" for one in str(text)[:300])
