"""The agent's tables. Documents are kept whole, as JSON text."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter
from sqlalchemy import (
    BigInteger,
    ColumnElement,
    Double,
    ForeignKey,
    Text,
    and_,
    func,
    select,
    true,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column

from tieline.messages.horizon import Horizon, Span
from tieline.messages.status import Approval, ScheduleState
from tieline.messages.timeline import Rule
from tieline.service.audit import AuditColumns
from tieline.service.columns import Instant
from tieline.service.webhooks import CursorColumns

MIGRATIONS = Path(__file__).parent / "migrations"
_SPANS = TypeAdapter(list[Span])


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
    def during(cls, session: Session, span: Span, *where: ColumnElement[bool]) -> list[Self]:
        """The rows that share an instant with the span."""
        longest = session.scalar(select(func.max(cls.periods * cls.period_minutes))) or 0
        earliest = span.start - timedelta(minutes=longest)
        query = select(cls).where(cls.start > earliest, cls.start < span.end, *where)
        return [row for row in session.scalars(query) if span.overlaps(row.horizon)]

    @classmethod
    def latest_first(cls) -> tuple[ColumnElement[Any], ...]:
        return cls.start.desc(), (cls.periods * cls.period_minutes).desc(), cls.periods.desc()


class InputRow(Base):
    """The network, the ties, the outages or the measurement."""

    __tablename__ = "inputs"

    kind: Mapped[str] = mapped_column(primary_key=True)
    digest: Mapped[str]
    document: Mapped[str] = mapped_column(deferred=True)


class ForecastRow(ForHorizon, Base):
    """An upload."""

    __tablename__ = "forecasts"

    number: Mapped[int] = mapped_column(primary_key=True)
    digest: Mapped[str]
    document: Mapped[str] = mapped_column(deferred=True)
    layer: Mapped[int] = mapped_column(server_default="0")
    """Of two uploads that overlap, the higher wins."""
    replaces: Mapped[bool] = mapped_column(server_default=true())
    """A PUT, and not a PATCH."""
    listed: Mapped[bool] = mapped_column(server_default=true())
    """Its horizon is one of those loaded. A PATCH's is only if it brought new times."""
    dropped: Mapped[str | None]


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
    replaces: Mapped[Rule] = mapped_column(Text, server_default="whole")
    left: Mapped[str | None] = mapped_column("remaining")
    """Of a superseded schedule, the spans that stay in force."""
    approval: Mapped[Approval | None] = mapped_column(Text)

    @property
    def remaining(self) -> list[Span]:
        """The times in which it is in force."""
        if self.state == "committed":
            return [self.horizon.span]
        return _SPANS.validate_json(self.left or "[]")

    @remaining.setter
    def remaining(self, spans: list[Span]) -> None:
        self.left = _SPANS.dump_json(spans).decode() if spans else None


class TombstoneRow(Base):
    """The last state of a schedule that is not held: withdrawn before its offer came, or pruned."""

    __tablename__ = "tombstones"

    id: Mapped[str] = mapped_column(primary_key=True)
    state: Mapped[ScheduleState]


class AuditRow(AuditColumns, Base):
    pass


class WebhookRow(CursorColumns, Base):
    pass


class RefusalRow(Base):
    __tablename__ = "refusals"

    number: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[str]


class SentRow(Base):
    """An answer to the coordinator."""

    __tablename__ = "sent"

    number: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime]
    request: Mapped[str]
    purpose: Mapped[str]
    status: Mapped[int]
    run_id: Mapped[str | None]
    size_bytes: Mapped[int] = mapped_column(BigInteger)
    packed: Mapped[bytes] = mapped_column(deferred=True)
    """Its body, compressed."""


def by_coordinator(action: str, subject: str, detail: str = "") -> AuditRow:
    return AuditRow(who="coordinator", action=action, subject=subject, detail=detail)
