"""`tieline agent serve` and `tieline coordinator serve`."""

import re
import signal
import socket

import pytest

from tieline.clients.base import Client


@pytest.mark.parametrize(("own", "other"), [("agent", "coordinator"), ("coordinator", "agent")])
def test_a_service_runs_alone_until_it_is_stopped(start, tmp_path, own, other):
    variables = {
        f"TIELINE_{own.upper()}_PORT": "the option counts, not this",
        f"TIELINE_{own.upper()}_DATABASE_URL": "sqlite:///kept.db",
        "PYTHONPROFILEIMPORTTIME": "1",
    }
    service = start(own, "serve", "--port", "0", **variables)
    log = service.await_progress("listens on")
    port = re.search(r"listens on 127\.0\.0\.1, port (\d+)", log)[1]
    with Client(f"http://127.0.0.1:{port}") as client:
        assert client.healthy()
    service.process.send_signal(signal.SIGINT)
    ended = service.wait()
    assert ended.status in (0, 130)
    assert f"tieline_{own}.app" in ended.err
    assert f"tieline_{other}" not in ended.err
    assert (tmp_path / "kept.db").exists()


def test_a_port_in_use_is_explained(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = start("coordinator", "serve", "--port", port).wait()
    assert ended.status == 2
    assert f"port {port}: cannot listen there" in ended.err
