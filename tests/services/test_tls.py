"""TLS over real connections: a private authority, and certificates in both directions."""

import pytest
import trustme

import tieline_agent.app
import tieline_coordinator.app
from tests.services import grids
from tests.services.harness import Server, token, until
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.errors import InputError
from tieline.messages.register import RegionEntry, Register
from tieline.problems import UnreachableError
from tieline.service.serve import tls_context
from tieline.service.settings import ServiceSettings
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
