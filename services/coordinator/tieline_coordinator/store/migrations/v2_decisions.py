"""Decisions and their delivery, idempotency keys and the audit trail."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_2"
down_revision = "coordinator_1"


def upgrade() -> None:
    for name in ("idempotency_key", "decision", "superseded_by"):
        op.add_column("runs", sa.Column(name, sa.Text()))
    op.add_column("runs", sa.Column("sequence", sa.BigInteger()))
    for name in ("starts_at", "ends_at"):
        op.add_column("runs", sa.Column(name, sa.DateTime(timezone=True)))
    op.create_index("ix_runs_idempotency_key", "runs", ["idempotency_key"], unique=True)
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
