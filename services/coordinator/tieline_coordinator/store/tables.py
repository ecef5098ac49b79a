"""The coordinator's tables. Documents are kept whole, as JSON."""

from datetime import datetime
from pathlib import Path

from sqlalchemy import BigInteger, ForeignKey, Text, false
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from tieline.service.audit import AuditColumns
from tieline.service.columns import Instant
from tieline.service.webhooks import CursorColumns

MIGRATIONS = Path(__file__).parent / "migrations"


class Base(DeclarativeBase):
    type_annotation_map = {str: Text}  # noqa: RUF012


class RegisterRow(Base):
    """Every version of the register. The highest number is the one in force."""

    __tablename__ = "registers"

    number: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str]


class RunRow(Base):
    __tablename__ = "runs"

    number: Mapped[int] = mapped_column(primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    register_number: Mapped[int] = mapped_column(ForeignKey(RegisterRow.number))
    state: Mapped[str] = mapped_column(index=True)
    summary: Mapped[str]
    schedule: Mapped[str | None] = mapped_column(deferred=True)
    """Stored with the decision to commit."""
    idempotency_key: Mapped[str | None] = mapped_column(index=True, unique=True)
    decision: Mapped[str | None]
    """`commit` or `withdraw`. Once set, it never changes."""
    superseded_by: Mapped[str | None]
    partly_in_force: Mapped[bool] = mapped_column(server_default=false())
    """It is superseded, but some of its times remain."""
    sequence: Mapped[int | None] = mapped_column(BigInteger)
    starts_at: Mapped[datetime | None] = mapped_column(Instant)
    """Like `ends_at`, of the horizon, and only once the schedule is committed."""
    ends_at: Mapped[datetime | None] = mapped_column(Instant)


class DeliveryRow(Base):
    """A region that has not confirmed a run's decision."""

    __tablename__ = "deliveries"

    run_id: Mapped[str] = mapped_column(ForeignKey(RunRow.id), primary_key=True)
    region: Mapped[str] = mapped_column(primary_key=True)


class AuditRow(AuditColumns, Base):
    pass


class PublicationRow(Base):
    __tablename__ = "publications"

    run_id: Mapped[str] = mapped_column(ForeignKey(RunRow.id), primary_key=True)
    region: Mapped[str] = mapped_column(primary_key=True)
    exchange: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[bytes]
    """As the region sent it."""


class TimetableRow(Base):
    """One row, once there is a timetable."""

    __tablename__ = "timetable"

    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    document: Mapped[str]


class AppointmentRow(Base):
    """Where an entry of the timetable stands."""

    __tablename__ = "appointments"

    name: Mapped[str] = mapped_column(primary_key=True)
    document: Mapped[str]


class WebhookRow(CursorColumns, Base):
    pass
