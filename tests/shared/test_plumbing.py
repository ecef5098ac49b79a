"""Storage, serving and what each service imports."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support.harness import PATIENCE_S, token
from tieline.clients.coordinator import CoordinatorClient
from tieline.errors import InputError
from tieline.service.database import Database
from tieline.service.serve import serve
from tieline_agent.store import tables as agent
from tieline_coordinator.app import create_app
from tieline_coordinator.settings import CoordinatorSettings
from tieline_coordinator.store import tables as coordinator

ADMIN = token("coordinator", "admin")
SERVE = """
import socket, sys, threading
from tieline.service.serve import serve
from tieline_coordinator.app import create_app
from tieline_coordinator.settings import CoordinatorSettings
assert threading.active_count() == 1 and "tieline_agent" not in sys.modules
settings = CoordinatorSettings()
serve(create_app(settings), settings, socket.socket(fileno=int(sys.argv[1])))
"""


@pytest.mark.parametrize("tables", [agent, coordinator])
def test_migrations_give_the_tables_of_the_models(tables, tmp_path):
    database = Database(f"sqlite:///{tmp_path}/new.db", tables.MIGRATIONS, tables.Base.metadata)
    with closing(database), database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.Base.metadata) == []


def test_a_failed_write_leaves_nothing():
    with closing(Database("sqlite://", agent.MIGRATIONS, agent.Base.metadata)) as database:
        with pytest.raises(RuntimeError), database.writing() as session:
            session.add(agent.RefusalRow(number=1, document="{}"))
            session.flush()
            raise RuntimeError
        with database.reading() as session:
            assert session.get(agent.RefusalRow, 1) is None


def test_a_database_that_cannot_be_used_is_explained(tmp_path):
    (tmp_path / "notes").write_text("not a database" * 100)
    Database(
        f"sqlite:///{tmp_path}/other", coordinator.MIGRATIONS, coordinator.Base.metadata
    ).close()
    for url in ("agent.db", f"sqlite:///{tmp_path}/notes", f"sqlite:///{tmp_path}/other"):
        with pytest.raises(InputError, match="database_url"):
            Database(url, agent.MIGRATIONS, agent.Base.metadata)


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = CoordinatorSettings(
            port=taken.getsockname()[1], database_url="sqlite://", admin_token=ADMIN
        )
        with pytest.raises(InputError, match=f"port {settings.port}: cannot listen"):
            serve(create_app(settings), settings)


def test_a_process_serves_from_its_environment_until_terminated(tmp_path, monkeypatch, capfd):
    path = tmp_path / "new" / "desk.db"
    environment = os.environ | {
        "TIELINE_COORDINATOR_DATABASE_URL": f"sqlite:///{path}",
        "TIELINE_COORDINATOR_ADMIN_TOKEN": ADMIN,
    }
    with socket.create_server(("127.0.0.1", 0)) as sock, socket.socket() as no_proxy:
        no_proxy.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{no_proxy.getsockname()[1]}")
        command = [sys.executable, "-c", SERVE, str(sock.fileno())]
        process = subprocess.Popen(command, env=environment, pass_fds=[sock.fileno()])
        try:
            url = f"http://127.0.0.1:{sock.getsockname()[1]}"
            with CoordinatorClient(url, timeout_s=PATIENCE_S, token=ADMIN) as desk:
                assert desk.runs() == []
        finally:
            process.terminate()
            code = process.wait(PATIENCE_S)
    assert code in (0, -signal.SIGTERM)
    assert path.stat().st_mode & 0o777 == 0o600
    log = [json.loads(line) for line in capfd.readouterr().err.splitlines()]
    assert [line["caller"] for line in log if line.get("route") == "/v1/runs"] == ["admin"]
