"""The coordinator's first tables."""

import sqlalchemy as sa
from alembic import op

revision = "coordinator_1"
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
    )
    op.create_table(
        "publications",
        sa.Column("run_id", sa.Text(), sa.ForeignKey("runs.id"), primary_key=True),
        sa.Column("region", sa.Text(), primary_key=True),
        sa.Column("exchange", sa.Integer(), primary_key=True),
        sa.Column("document", sa.LargeBinary(), nullable=False),
    )
