"""The agent's tables. Documents are kept whole, as JSON text."""

from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Double, ForeignKey, Text, UniqueConstraint, and_
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from tieline.messages.horizon import Horizon
from tieline.messages.status import ScheduleState
from tieline.service.audit import AuditColumns
from tieline.service.columns import Instant

MIGRATIONS = Path(__file__).parent / "migrations"


class Base(DeclarativeBase):
    type_annotation_map = {str: Text, ScheduleState: Text, datetime: Instant}  # noqa: RUF012


class ForHorizon:
    """The columns of a row that belongs to a horizon."""

    start: Mapped[datetime] = mapped_column(index=True)
    period_minutes: Mapped[int]
    periods: Mapped[int]

    @property
    def horizon(self) -> Horizon:
        return Horizon(start=self.start, period_minutes=self.period_minutes, periods=self.periods)

    @classmethod
    def covers(cls, horizon: Horizon) -> ColumnElement[bool]:
        return and_(*(getattr(cls, column) == value for column, value in horizon))

    @classmethod
    def latest_first(cls) -> tuple[ColumnElement[Any], ...]:
        return cls.start.desc(), (cls.periods * cls.period_minutes).desc(), cls.periods.desc()


class InputRow(Base):
    """The network, or the ties."""

    __tablename__ = "inputs"

    kind: Mapped[str] = mapped_column(primary_key=True)
    digest: Mapped[str]
    document: Mapped[str] = mapped_column(deferred=True)


class ForecastRow(ForHorizon, Base):
    __tablename__ = "forecasts"
    __table_args__ = (UniqueConstraint("start", "period_minutes", "periods", name="one_forecast"),)

    number: Mapped[int] = mapped_column(primary_key=True)
    digest: Mapped[str]
    document: Mapped[str] = mapped_column(deferred=True)


class PublicationRow(ForHorizon, Base):
    __tablename__ = "publications"

    id: Mapped[str] = mapped_column(primary_key=True)
    published_at: Mapped[datetime]
    fingerprint: Mapped[str]
    """Of the inputs that it was made from."""
    request: Mapped[str]
    workings: Mapped[str]
    document: Mapped[str] = mapped_column(deferred=True)


class ScheduleRow(ForHorizon, Base):
    __tablename__ = "schedules"

    number: Mapped[int] = mapped_column(primary_key=True)
    id: Mapped[str] = mapped_column(unique=True)
    publication_id: Mapped[str] = mapped_column(ForeignKey(PublicationRow.id))
    state: Mapped[ScheduleState]
    offered_at: Mapped[datetime]
    decided_at: Mapped[datetime | None]
    curtailment_mwh: Mapped[float] = mapped_column(Double)
    accepted_cost: Mapped[float | None] = mapped_column(Double)
    """As told to the coordinator: null unless the run minimises cost."""
    document: Mapped[str] = mapped_column(deferred=True)
    dispatch: Mapped[str] = mapped_column(deferred=True)
    sequence: Mapped[int] = mapped_column(BigInteger, server_default="0")
    """The schedule's own or, if it has none, the highest held when it was offered."""
    superseded_by: Mapped[str | None]


class TombstoneRow(Base):
    """The last state of a schedule that is not held: withdrawn before its offer came, or pruned."""

    __tablename__ = "tombstones"

    id: Mapped[str] = mapped_column(primary_key=True)
    state: Mapped[ScheduleState]


class AuditRow(AuditColumns, Base):
    pass


class RefusalRow(Base):
    __tablename__ = "refusals"

    number: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str]


def by_coordinator(action: str, subject: str, detail: str = "") -> AuditRow:
    return AuditRow(who="coordinator", action=action, subject=subject, detail=detail)
