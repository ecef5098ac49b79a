"""Forecasts that overlap, schedules that are replaced in part, approval, and the webhook."""

from datetime import UTC

import sqlalchemy as sa
from alembic import op

revision = "agent_3"
down_revision = "agent_2"


def upgrade() -> None:
    with op.batch_alter_table("forecasts") as forecasts:
        forecasts.drop_constraint("one_forecast", type_="unique")
        forecasts.add_column(sa.Column("layer", sa.Integer(), nullable=False, server_default="0"))
        for name in ("replaces", "listed"):
            forecasts.add_column(
                sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.true())
            )
        forecasts.add_column(sa.Column("dropped", sa.Text()))
    _order_forecasts()
    op.add_column(
        "schedules", sa.Column("replaces", sa.Text(), nullable=False, server_default="whole")
    )
    op.add_column("schedules", sa.Column("remaining", sa.Text()))
    op.add_column("schedules", sa.Column("approval", sa.Text()))
    op.create_table(
        "webhook_cursor", sa.Column("number", sa.Integer(), primary_key=True, autoincrement=False)
    )


def _order_forecasts() -> None:
    """A forecast that was uploaded again kept its number, so only the audit trail has the order."""
    connection = op.get_bind()
    uploads = "SELECT subject, MAX(number) FROM audit WHERE action = 'uploaded' GROUP BY subject"
    latest = {row[0]: row[1] for row in connection.execute(sa.text(uploads))}
    query = sa.text("SELECT number, start, period_minutes, periods FROM forecasts")
    rows = connection.execute(query.columns(start=sa.DateTime(timezone=True))).all()
    for number, start, minutes, periods in rows:
        time = f"{start.astimezone(UTC) if start.tzinfo else start:%Y-%m-%d %H:%M} UTC"
        layer = latest.get(f"forecast for {periods} periods of {minutes} minutes from {time}", 0)
        connection.execute(
            sa.text("UPDATE forecasts SET layer = :layer WHERE number = :number"),
            {"layer": layer, "number": number},
        )
