"""The audit trail's columns and queries, which both services share."""

from datetime import UTC, datetime

from sqlalchemy import Text, select
from sqlalchemy.orm import Mapped, mapped_column

from tieline.errors import InputError
from tieline.messages.audit import AuditEntry, Pruning
from tieline.messages.page import Page
from tieline.service.columns import Instant
from tieline.service.database import Database, paged

SERVICE = "service"
"""Stands for the caller when a service acts by itself."""

EXAMPLE_PRUNING = {"before": "2020-01-01T00:00:00Z"}


class AuditColumns:
    """Add a row in the transaction of the change that it records."""

    __tablename__ = "audit"

    number: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime] = mapped_column(Instant, default=lambda: datetime.now(UTC))
    who: Mapped[str] = mapped_column(Text)
    action: Mapped[str] = mapped_column(Text)
    subject: Mapped[str] = mapped_column(Text)
    detail: Mapped[str] = mapped_column(Text, default="")


def trail(
    database: Database, table: type[AuditColumns], limit: int, offset: int
) -> Page[AuditEntry]:
    with database.reading() as session:
        rows, total = paged(session, select(table).order_by(table.number.desc()), limit, offset)
    items = [AuditEntry.model_validate(row, from_attributes=True) for row in rows]
    return Page[AuditEntry](items=items, total=total)


def in_utc(moment: datetime, place: str) -> datetime:
    if not 1900 <= moment.year <= 2200:
        raise InputError.at(place, "the year must lie between 1900 and 2200")
    return moment.astimezone(UTC)


def cutoff(pruning: Pruning) -> datetime:
    return in_utc(pruning.before, "body.before")
