"""Schedules that are replaced in part, the timetable, and the webhook."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_4"
down_revision = "coordinator_3"


def upgrade() -> None:
    op.add_column(
        "runs",
        sa.Column("partly_in_force", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.create_table(
        "timetable",
        sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False),
        sa.Column("document", sa.Text(), nullable=False),
    )
    op.create_table(
        "appointments",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("document", sa.Text(), nullable=False),
    )
    op.create_table(
        "webhook_cursor", sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False)
    )
