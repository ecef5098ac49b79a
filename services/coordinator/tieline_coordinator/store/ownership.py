"""One coordinator to a database. The lock ends with its process, however that ends."""

import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from sqlalchemy import Engine, text
from sqlalchemy.exc import OperationalError

from tieline.errors import InputError

PATIENCE_S = 2.0
"""For a predecessor that is just ending."""
_ADVISORY_KEY = int.from_bytes(b"tieline")


def claim(engine: Engine) -> ExitStack:
    """Take the lock, which closing the result releases."""
    with ExitStack() as stack:
        try:
            if engine.dialect.name == "postgresql":
                _lock_session(engine, stack)
            elif engine.dialect.name == "sqlite" and engine.url.database not in (
                None,
                "",
                ":memory:",
            ):
                _lock_file(f"{Path(str(engine.url.database)).resolve()}.lock", stack)
        except (OperationalError, sqlite3.OperationalError) as error:
            cause = "another coordinator is using this database; stop it first"
            raise InputError.at("database_url", cause) from error
        return stack.pop_all()


def _lock_session(engine: Engine, stack: ExitStack) -> None:
    connection = stack.enter_context(engine.connect())
    connection.detach()  # Closing it must end the session, not return it to the pool.
    connection.execute(text(f"SET lock_timeout = {max(1, round(PATIENCE_S * 1000))}"))
    connection.execute(text("SELECT pg_advisory_lock(:key)"), {"key": _ADVISORY_KEY})
    connection.commit()


def _lock_file(path: str, stack: ExitStack) -> None:
    """An empty SQLite file's own lock works on every platform, and between threads too."""
    lock = sqlite3.connect(path, PATIENCE_S, isolation_level=None, check_same_thread=False)
    stack.enter_context(closing(lock))
    lock.execute("PRAGMA journal_mode = OFF")
    lock.execute("BEGIN EXCLUSIVE")
