"""The agent's tables as first released. Released databases hold this revision's name."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "agent_2"
down_revision = None


def upgrade() -> None:
    op.create_table("inputs", _key("kind", sa.Text()), *_texts("digest", "document"))
    op.create_table(
        "forecasts",
        _key("number", sa.Integer()),
        *_horizon(),
        *_texts("digest", "document"),
        sa.UniqueConstraint("start", "period_minutes", "periods", name="one_forecast"),
    )
    op.create_table(
        "publications",
        _key("id", sa.Text()),
        *_horizon(),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        *_texts("fingerprint", "request", "workings", "document"),
    )
    op.create_table(
        "schedules",
        _key("number", sa.Integer()),
        sa.Column("id", sa.Text(), nullable=False, unique=True),
        sa.Column("publication_id", sa.Text(), sa.ForeignKey("publications.id"), nullable=False),
        *_horizon(),
        sa.Column("offered_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("decided_at", sa.DateTime(timezone=True)),
        sa.Column("curtailment_mwh", sa.Double(), nullable=False),
        sa.Column("accepted_cost", sa.Double()),
        *_texts("state", "document", "dispatch"),
        sa.Column("sequence", sa.BigInteger(), nullable=False, server_default="0"),
        sa.Column("superseded_by", sa.Text()),
    )
    op.create_table("refusals", _key("number", sa.Integer()), *_texts("document"))
    op.create_table("tombstones", _key("id", sa.Text()), *_texts("state"))
    op.create_table(
        "audit",
        _key("number", sa.Integer()),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        *_texts("who", "action", "subject", "detail"),
    )


def _key(name: str, kind: sa.types.TypeEngine[Any]) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True)


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text(), nullable=False) for name in names]


def _horizon() -> list[sa.Column[Any]]:
    return [
        sa.Column("start", sa.DateTime(timezone=True), nullable=False, index=True),
        sa.Column("period_minutes", sa.Integer(), nullable=False),
        sa.Column("periods", sa.Integer(), nullable=False),
    ]
