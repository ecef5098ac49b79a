"""One coordinator to a database. The lock ends with its process, however that ends.

On PostgreSQL the lock also ends with its connection. Every write goes over that same connection, so
a coordinator that has lost the lock cannot store anything, even before it has noticed.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import DBAPIError, OperationalError
from sqlalchemy.orm import Session

from tieline.errors import InputError
from tieline.problems import NotReadyError
from tieline.service.database import Database, in_memory

PATIENCE_S = 2.0
"""For a predecessor that is just ending."""
_ADVISORY_KEY = int.from_bytes(b"tieline")
_LOST = "the coordinator has lost its lock on the database, and changes nothing until it is back"


class OwnedDatabase(Database):
    """The coordinator's database, locked before it is migrated and until it is closed."""

    def _claim(self) -> None:
        self._held = ExitStack()
        self._connection: Connection | None = None
        self._lock()

    @property
    def _lost(self) -> bool:
        held = self._connection
        return held is not None and (held.closed or held.invalidated)

    def keeps_lock(self) -> bool:
        """Asks the server. Once this is false, it stays so until `regain_lock`."""
        try:
            with self.writing() as session:
                if self._connection is not None:
                    session.execute(text("SELECT 1"))
        except NotReadyError:
            return False
        return True

    def regain_lock(self) -> None:
        """Raises InputError while another coordinator has it, and DBAPIError without a server."""
        self.release_lock()
        self._lock()

    def release_lock(self) -> None:
        with self._writing:
            self._held.close()

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """Raises NotReadyError without the lock."""
        try:
            with super().writing() as session:
                yield session
        except DBAPIError as error:
            if error.connection_invalidated:
                raise NotReadyError(_LOST) from error
            raise

    def require_ready(self) -> None:
        super().require_ready()
        if self._lost:
            raise NotReadyError(_LOST)

    def close(self) -> None:
        self._held.close()
        super().close()

    def _writer(self) -> Engine | Connection:
        # Used again, a broken connection would reconnect by itself, without the lock.
        if self._lost:
            raise NotReadyError(_LOST)
        return self._connection or self.engine

    def _lock(self) -> None:
        url = self.engine.url
        with ExitStack() as stack:
            if url.get_backend_name() == "postgresql":
                connection = stack.enter_context(self.engine.connect())
                with _waiting_for_lock():
                    _lock_session(connection)
                self._connection = connection
            elif url.get_backend_name() == "sqlite" and not in_memory(url):
                with _waiting_for_lock():
                    _lock_file(f"{Path(str(url.database)).resolve()}.lock", stack)
            self._held = stack.pop_all()


@contextmanager
def _waiting_for_lock() -> Iterator[None]:
    try:
        yield
    except (OperationalError, sqlite3.OperationalError) as error:
        cause = "another coordinator is using this database; stop it first"
        raise InputError.at("database_url", cause) from error


def _lock_session(connection: Connection) -> None:
    connection.detach()  # Closing it must end the session, not return it to the pool.
    connection.execute(text(f"SET LOCAL lock_timeout = {max(1, round(PATIENCE_S * 1000))}"))
    connection.execute(text("SELECT pg_advisory_lock(:key)"), {"key": _ADVISORY_KEY})
    connection.commit()


def _lock_file(path: str, stack: ExitStack) -> None:
    """An empty SQLite file's own lock works on every platform, and between threads too."""
    lock = sqlite3.connect(path, PATIENCE_S, isolation_level=None, check_same_thread=False)
    stack.enter_context(closing(lock))
    lock.execute("PRAGMA journal_mode = OFF")
    lock.execute("BEGIN EXCLUSIVE")
