"""TLS over real connections: a private authority, and certificates in both directions."""

import socket
import ssl
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import tieline_agent.app
import tieline_coordinator.app
from tests.support import grids
from tests.support.harness import Server, token, until
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.errors import InputError
from tieline.messages.register import RegionEntry, Register
from tieline.problems import UnreachableError
from tieline.service.serve import tls_context
from tieline.service.settings import ServiceSettings
from tieline.tls import server_context
from tieline_agent.settings import AgentSettings
from tieline_coordinator.settings import CoordinatorSettings

OPERATOR, COORDINATOR, ADMIN = (token("tls", role) for role in ("operator", "coordinator", "admin"))


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    folder, ours, theirs = tmp_path_factory.mktemp("pem"), trustme.CA(), trustme.CA()
    server, client = ours.issue_cert("127.0.0.1"), ours.issue_cert("desk.example")
    blobs = {
        "ca": ours.cert_pem,
        "other_ca": theirs.cert_pem,
        "server": server.cert_chain_pems[0],
        "server_key": server.private_key_pem,
        "client": client.cert_chain_pems[0],
        "client_key": client.private_key_pem,
        "both": client.private_key_and_cert_chain_pem,
        "stranger": theirs.issue_cert("desk.example").private_key_and_cert_chain_pem,
    }
    for name, blob in blobs.items():
        blob.write_to_path(folder / name)
    return {name: folder / name for name in blobs}


def start(world, pem, package, kind, **options):
    tls = {"tls_cert": pem["server"], "tls_key": pem["server_key"], "tls_client_ca": pem["ca"]}
    settings = kind(database_url="sqlite://", **tls | options)
    server = Server(
        package.app.create_app(settings), ssl_context_factory=lambda *_: tls_context(settings)
    )
    world.servers[server.url] = server
    world.callback(server.stop)
    return server.url.replace("http:", "https:")


def start_agent(world, pem, **options):
    tokens = {"operator_token": OPERATOR, "coordinator_token": COORDINATOR}
    return start(world, pem, tieline_agent, AgentSettings, workers=1, **tokens | options)


def test_a_client_needs_the_authority_and_a_certificate_from_it(bare, pem):
    url = start_agent(bare, pem)
    for cert in (pem["both"], (pem["client"], pem["client_key"])):
        with OperatorClient(url, token=OPERATOR, ca=pem["ca"], cert=cert) as client:
            assert client.me().role == "operator"
    for address, ca, cert in [
        (url, "ca", None),
        (url, "ca", "stranger"),
        (url, "other_ca", "both"),
        (url, None, "both"),
        (url.replace("https:", "http:"), None, None),
    ]:
        client = OperatorClient(address, token=OPERATOR, ca=pem.get(ca), cert=pem.get(cert))
        with client, pytest.raises(UnreachableError):
            client.me()


def test_a_certificate_for_another_host_is_refused(bare, pem):
    url = start_agent(bare, pem, tls_cert=pem["both"], tls_key=None, tls_client_ca=None)
    with (
        OperatorClient(url, ca=pem["ca"]) as client,
        pytest.raises(UnreachableError, match="mismatch"),
    ):
        client.me()


@pytest.mark.parametrize(
    ("ca", "cert", "state"),
    [("ca", "both", "completed"), ("ca", None, "failed"), ("other_ca", "both", "failed")],
)
def test_the_coordinator_and_its_agents_check_each_other(bare, pem, ca, cert, state):
    trust, regions = {"ca": pem["ca"], "cert": pem["both"]}, []
    names = sorted(grids.NAMES) if state == "completed" else ["north"]
    for name in names:
        secret = token(name, "coordinator")
        agent = start_agent(bare, pem, coordinator_token=secret)
        regions.append(RegionEntry(name=name, url=agent, token=secret))
        with OperatorClient(agent, token=OPERATOR, **trust) as operator:
            operator.put_network(grids.network(name))
            operator.put_border(grids.border(name))
            operator.put_forecast(grids.forecast(name))
    towards = {"agent_ca": pem[ca], "agent_client_cert": pem.get(cert)}
    url = start(bare, pem, tieline_coordinator, CoordinatorSettings, admin_token=ADMIN, **towards)
    with CoordinatorClient(url, token=ADMIN, **trust) as desk:
        desk.put_register(Register(regions=regions, ties=grids.TIES if names[1:] else []))
        run_id = desk.start_run().id
        run = until(lambda: (run := desk.run(run_id)).finished and run)
    assert run.state == state, run.failure
    if state == "failed":
        assert (run.failure.code, run.failure.regions) == ("unreachable", names)


def test_unusable_tls_settings_are_explained(pem, tmp_path):
    for options, told in [
        ({"tls_client_ca": pem["ca"]}, "tls_cert"),
        ({"tls_cert": tmp_path / "absent"}, "absent: cannot be read"),
        ({"tls_cert": pem["server"], "tls_key": pem["client_key"]}, "matching"),
        ({"tls_cert": pem["both"], "tls_client_ca": pem["client_key"]}, "client_key: expected"),
    ]:
        with pytest.raises(InputError, match=told):
            tls_context(ServiceSettings(**options))


@pytest.fixture
def alerting_proxy(pem):
    """Like nginx, and unlike uvicorn, it sends an alert to a caller that shows no certificate."""
    context = server_context(pem["server"], pem["server_key"], pem["ca"])

    def refuse_all(listener):
        with suppress(OSError):
            while True:
                plain = listener.accept()[0]
                with plain, plain.dup() as kept_open, suppress(OSError):
                    with suppress(ssl.SSLError):
                        context.wrap_socket(plain, server_side=True)
                    while kept_open.recv(4096):  # Closing with unread data would lose the alert.
                        pass

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=refuse_all, args=[listener], daemon=True).start()
        yield f"https://127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


def test_a_tls_alert_fails_the_run_by_the_regions_name(bare, pem, alerting_proxy):
    url = start(
        bare, pem, tieline_coordinator, CoordinatorSettings, admin_token=ADMIN, agent_ca=pem["ca"]
    )
    with CoordinatorClient(url, token=ADMIN, ca=pem["ca"], cert=pem["both"]) as desk:
        north = RegionEntry(name="north", url=alerting_proxy, token=COORDINATOR)
        desk.put_register(Register(regions=[north], ties=[]))
        failure = desk.wait(desk.start_run().id, 60).failure
        assert desk.regions()[0].state == "unreachable"
    assert (failure.code, failure.regions) == ("unreachable", ["north"])
    assert "region north: " in failure.message
    assert "requires a client certificate" in failure.message


def authority_without_key_usage():
    """As `openssl req -x509` makes one by default."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name.from_rfc4514_string("CN=ours")
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(days=1))
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    encoding, form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    private = key.private_bytes(encoding, form, serialization.NoEncryption())
    return trustme.CA.from_pem(certificate.public_bytes(encoding), private)


def test_an_authority_that_python_3_13_refuses_is_explained(bare, pem, tmp_path, monkeypatch):
    authority, default = authority_without_key_usage(), ssl.create_default_context
    authority.cert_pem.write_to_path(tmp_path / "ca")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "own")
    url = start_agent(bare, pem, tls_cert=tmp_path / "own", tls_key=None, tls_client_ca=None)

    def as_in_python_3_13(**options):
        context = default(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    client = OperatorClient(url, ca=tmp_path / "ca")
    with client, pytest.raises(UnreachableError, match="keyUsage = critical, keyCertSign"):
        client.me()
