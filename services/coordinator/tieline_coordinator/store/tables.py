"""The coordinator's tables. Documents are kept whole, as JSON."""

from pathlib import Path

from sqlalchemy import ForeignKey, Text
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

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
    """Storing it is the decision to commit."""


class PublicationRow(Base):
    __tablename__ = "publications"

    run_id: Mapped[str] = mapped_column(ForeignKey(RunRow.id), primary_key=True)
    region: Mapped[str] = mapped_column(primary_key=True)
    exchange: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[bytes]
    """As the region sent it."""
