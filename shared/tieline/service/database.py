"""A service's database: opened, migrated, and handed out one transaction at a time."""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    MetaData,
    QueuePool,
    Select,
    create_engine,
    event,
    func,
    inspect,
    make_url,
    select,
)
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlalchemy.orm import InstrumentedAttribute, Session

from tieline.errors import InputError

Row = TypeVar("Row")

_MIGRATING = threading.Lock()
"""Alembic keeps its context in module globals."""


class Database:
    """One service's storage, brought up to the latest of its `migrations`. One process owns it."""

    def __init__(self, url: str, migrations: Path, tables: MetaData) -> None:
        self._writing = threading.Lock()
        try:
            self.engine = _engine(url)
            self._claim()
            if in_memory(self.engine.url):  # It has no past and no future: spare it Alembic.
                tables.create_all(self.engine, checkfirst=False)
            else:
                _upgrade(self.engine, migrations)
        except (ArgumentError, ImportError, OSError, DBAPIError) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            raise _unusable(cause) from error
        self._snapshots = self.engine
        if self.engine.dialect.name == "postgresql":  # By default each statement has its own.
            self._snapshots = self.engine.execution_options(isolation_level="REPEATABLE READ")

    def _claim(self) -> None:
        """Called before anything is changed, for a database that must keep others out."""

    def _writer(self) -> Engine | Connection:
        return self.engine

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """All queries in the block see one state of the database."""
        with Session(self._snapshots) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """Commits on leaving, or rolls back on an error. Writers take turns."""
        with self._writing, Session(self._writer()) as session, session.begin():
            yield session

    def require_ready(self) -> None:
        """Raises SQLAlchemyError or NotReadyError unless the service can do its work."""
        inspect(self.engine).get_table_names()

    def count_by(self, column: InstrumentedAttribute[Any], values: Iterable[str]) -> dict[str, int]:
        """How many rows have each of these values."""
        with self.reading() as session:
            counts = {
                row[0]: row[1]
                for row in session.execute(select(column, func.count()).group_by(column))
            }
        return {value: counts.get(value, 0) for value in values}

    def erase_old_rows(self, table: str) -> None:
        """Rewrite a table's storage, where changed and deleted rows would otherwise linger."""
        statements = [f"VACUUM FULL {table}"]
        if self.engine.dialect.name == "sqlite":
            statements = ["VACUUM", "PRAGMA wal_checkpoint(TRUNCATE)"]
        with self._writing, self.engine.connect() as connection:
            # Neither database does this within a transaction, so the driver is asked directly.
            connection.execution_options(isolation_level="AUTOCOMMIT")
            with closing(connection.connection.cursor()) as cursor:
                for statement in statements:
                    cursor.execute(statement)
            connection.invalidate()

    def close(self) -> None:
        self.engine.dispose()


def paged(session: Session, query: Select[Row], limit: int, offset: int) -> tuple[list[Row], int]:
    """Some of a query's rows, and the number of all of them."""
    total = session.scalars(select(func.count()).select_from(query.order_by(None).subquery())).one()
    return list(session.scalars(query.limit(limit).offset(offset))), total


def _unusable(cause: object) -> InputError:
    return InputError.at("database_url", f"cannot open the database: {cause}")


def in_memory(url: URL) -> bool:
    return url.get_backend_name() == "sqlite" and url.database in (None, "", ":memory:")


def _engine(text: str) -> Engine:
    url = make_url(text)
    if url.get_backend_name() != "sqlite":
        return create_engine(url, hide_parameters=True, pool_pre_ping=True)
    options: dict[str, Any] = {"connect_args": {"check_same_thread": False}}
    if url.database and not in_memory(url):
        _create_for_owner_only(Path(url.database))
    else:  # A second connection would see a second, empty database.
        options.update(poolclass=QueuePool, pool_size=1, max_overflow=0)
    engine = create_engine(url, hide_parameters=True, **options)
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN"))
    return engine


def _create_for_owner_only(path: Path) -> None:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    """Let readers run beside a writer, and leave BEGIN to us: the driver's skips reads and DDL."""
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA foreign_keys = ON")


def _upgrade(engine: Engine, migrations: Path) -> None:
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config()
    config.set_main_option("path_separator", "newline")
    folders = {
        "script_location": Path(__file__).parent / "migrator",
        "version_locations": migrations,
    }
    for option, folder in folders.items():
        config.set_main_option(option, str(folder).replace("%", "%%"))
    with _MIGRATING, engine.begin() as connection:
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise _unusable(error) from error
