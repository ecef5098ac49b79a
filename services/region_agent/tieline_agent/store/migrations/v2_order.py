"""The order of schedules, tombstones and the audit trail."""

import sqlalchemy as sa
from alembic import op

revision = "agent_2"
down_revision = "agent_1"


def upgrade() -> None:
    sequence = sa.Column("sequence", sa.BigInteger(), nullable=False, server_default="0")
    op.add_column("schedules", sequence)
    op.add_column("schedules", sa.Column("superseded_by", sa.Text()))
    op.create_table(
        "tombstones",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("state", sa.Text(), nullable=False),
    )
    op.create_table(
        "audit",
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        *(sa.Column(c, sa.Text(), nullable=False) for c in ("who", "action", "subject", "detail")),
    )
