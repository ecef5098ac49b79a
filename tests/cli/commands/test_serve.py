"""`tieline agent serve` and `tieline coordinator serve`."""

import hashlib
import re
import signal
import socket

import pytest
import trustme
from typer.testing import CliRunner

from tieline.clients.base import Client
from tieline.tokens import new_token
from tieline_cli.commands import token

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("own", "other"), [("agent", "coordinator"), ("coordinator", "agent")])
def test_a_service_runs_alone_until_it_is_stopped(start, tmp_path, own, other):
    variables = {
        f"TIELINE_{own.upper()}_PORT": "the option counts, not this",
        f"TIELINE_{own.upper()}_DATABASE_URL": "sqlite:///kept.db",
        "PYTHONPROFILEIMPORTTIME": "1",
    }
    roles = {"agent": ["operator", "coordinator"], "coordinator": ["admin"]}[own]
    tokens = {role: new_token() for role in roles}
    variables |= {f"TIELINE_{own}_{role}_TOKEN".upper(): one for role, one in tokens.items()}
    service = start(own, "serve", "--port", "0", **variables)
    log = service.await_progress("listens on")
    port = re.search(r"listens on 127\.0\.0\.1, port (\d+)", log)[1]
    with Client(f"http://127.0.0.1:{port}", token=tokens[roles[0]]) as client:
        assert client.me().role == roles[0]
    service.process.send_signal(signal.SIGINT)
    ended = service.wait()
    assert ended.status in (0, 130)
    assert f"tieline_{own}.app" in ended.err
    assert f"tieline_{other}" not in ended.err
    assert not any(one in ended.out + ended.err for one in tokens.values())
    assert (tmp_path / "kept.db").exists()


def test_a_port_in_use_is_explained(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = start(
            "coordinator", "serve", "--port", port, TIELINE_COORDINATOR_ADMIN_TOKEN=new_token()
        ).wait()
    assert ended.status == 2
    assert f"port {port}: cannot listen there" in ended.err


def test_a_service_without_tokens_says_how_to_make_them_and_creates_nothing(start, tmp_path):
    ended = start("agent", "serve", "--port", "0").wait()
    assert ended.status == 2
    assert "TIELINE_AGENT_OPERATOR_TOKEN" in ended.err
    assert "tieline token new" in ended.err
    assert not list(tmp_path.glob("*.db"))


def test_a_token_is_made_for_its_owner_alone_and_never_overwritten(start, tmp_path):
    assert start("token", "new", "--out", "one").wait() == (0, "", "")
    made = (tmp_path / "one").read_text()
    assert (tmp_path / "one").stat().st_mode & 0o777 == 0o600
    assert start("token", "new", "--out", "one").wait().status == 2
    assert (tmp_path / "one").read_text() == made
    hashed = CliRunner().invoke(token.app, ["hash"], input=made).output
    assert hashed == f"sha256:{hashlib.sha256(made.strip().encode()).hexdigest()}\n"


def test_the_options_give_a_service_its_token_file_and_tls(start, tmp_path):
    authority, secret = trustme.CA(), new_token()
    ca, cert = tmp_path / "ca.pem", tmp_path / "cert.pem"
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(cert)
    (tmp_path / "admin").write_text(secret)
    options = "--admin-token-file", "admin", "--tls-cert", cert, "--tls-client-ca", ca
    log = start("coordinator", "serve", "--port", "0", *options).await_progress("listens on")
    url = "https://127.0.0.1:" + re.search(r"port (\d+)", log)[1]
    with Client(url, token=secret, ca=ca, cert=cert) as client:
        assert client.me().role == "admin"
    with Client(url, token=secret, ca=ca) as client:
        assert not client.healthy()
