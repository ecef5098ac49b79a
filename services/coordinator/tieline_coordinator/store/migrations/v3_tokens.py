"""The tokens that the coordinator accepts, and those that it presents to agents."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_3"
down_revision = "coordinator_2"


def upgrade() -> None:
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
