"""A real PostgreSQL for tests: the one at TIELINE_TEST_POSTGRES_URL, or a throwaway cluster."""

import os
import shutil
import subprocess
import tempfile
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from sqlalchemy import create_engine, make_url, text


@contextmanager
def server():
    """The URL of a server on which databases can be created."""
    if url := os.environ.get("TIELINE_TEST_POSTGRES_URL"):
        yield make_url(url).set(drivername="postgresql+psycopg")
        return
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))):
        pytest.skip("install PostgreSQL, or set TIELINE_TEST_POSTGRES_URL")
    with tempfile.TemporaryDirectory(prefix="tieline-pg-", dir="/tmp") as folder:
        user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [found[-1].with_name(program), "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--no-sync", "--auth=trust", "--username=tieline", "--encoding=UTF8")
        options = f"-k {folder} -c listen_addresses='' -c fsync=off"
        run("pg_ctl", "start", "-w", "-l", f"{folder}/log", "-o", options)
        try:
            yield make_url(f"postgresql+psycopg://tieline@/postgres?host={folder}")
        finally:
            run("pg_ctl", "stop", "-w", "-m", "immediate")


@contextmanager
def databases(url):
    """A function that creates a database and gives its URL. All are dropped on leaving."""
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    with ExitStack() as stack:
        stack.callback(engine.dispose)
        connection = stack.enter_context(engine.connect())

        def create():
            name = f"tieline_{uuid.uuid4().hex}"
            connection.execute(text(f"CREATE DATABASE {name}"))
            stack.callback(connection.execute, text(f"DROP DATABASE {name} WITH (FORCE)"))
            return url.set(database=name).render_as_string(hide_password=False)

        yield create
