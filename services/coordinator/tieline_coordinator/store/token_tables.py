"""The tables of tokens."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from tieline.service.columns import Instant
from tieline_coordinator.store.tables import Base


class TokenRow(Base):
    """A token that the coordinator accepts. It is only checked, so only its hash is stored."""

    __tablename__ = "tokens"

    name: Mapped[str] = mapped_column(primary_key=True)
    role: Mapped[str]
    region: Mapped[str | None]
    hash: Mapped[str]
    set_at: Mapped[datetime] = mapped_column(Instant)


class AgentTokenRow(Base):
    """A token that the coordinator presents, to this region at this address and nowhere else."""

    __tablename__ = "agent_tokens"

    region: Mapped[str] = mapped_column(primary_key=True)
    url: Mapped[str] = mapped_column(primary_key=True)
    token: Mapped[str]
    """As `sealing.Sealer` has sealed it."""
