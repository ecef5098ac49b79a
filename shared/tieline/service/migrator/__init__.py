"""The Alembic environment of both services. Each keeps its own revisions."""
