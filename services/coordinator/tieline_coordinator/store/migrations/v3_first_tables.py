"""The coordinator's tables as first released. Released databases hold this revision's name."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_3"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "registers",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("document", sa.Text(), nullable=False),
    )
    op.create_table(
        "runs",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("id", sa.Text(), nullable=False, unique=True),
        sa.Column(
            "register_number", sa.Integer(), sa.ForeignKey("registers.number"), nullable=False
        ),
        sa.Column("state", sa.Text(), nullable=False, index=True),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("schedule", sa.Text()),
        sa.Column("idempotency_key", sa.Text(), index=True, unique=True),
        sa.Column("decision", sa.Text()),
        sa.Column("superseded_by", sa.Text()),
        sa.Column("sequence", sa.BigInteger()),
        sa.Column("starts_at", sa.DateTime(timezone=True)),
        sa.Column("ends_at", sa.DateTime(timezone=True)),
    )
    op.create_table(
        "publications",
        sa.Column("run_id", sa.Text(), sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("region", sa.Text(), primary_key=True),
        sa.Column("exchange", sa.Integer(), primary_key=True),
        sa.Column("document", sa.LargeBinary(), nullable=False),
    )
    op.create_table(
        "deliveries",
        sa.Column("run_id", sa.Text(), sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("region", sa.Text(), primary_key=True),
    )
    op.create_table(
        "audit",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        *(sa.Column(c, sa.Text(), nullable=False) for c in ("who", "action", "subject", "detail")),
    )
    op.create_table(
        "tokens",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("region", sa.Text()),
        sa.Column("hash", sa.Text(), nullable=False),
        sa.Column("set_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "agent_tokens",
        sa.Column("region", sa.Text(), primary_key=True),
        sa.Column("url", sa.Text(), primary_key=True),
        sa.Column("token", sa.Text(), nullable=False),
    )
