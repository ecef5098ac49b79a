"""The Dockerfile and the Compose files, on a real Docker engine."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
import trustme

from deploy.stack import AGENTS, REGIONS, TOKEN_KEY, Stack
from tests.support.harness import until
from tieline.clients.operator import OperatorClient
from tieline.messages.runs import RunRequest
from tieline.problems import UnreachableError
from tieline.tokens import as_hash, new_token

CONNECT = """
import socket, sys
try:
    socket.create_connection((sys.argv[1], int(sys.argv[2])), 2)
    print("reached")
except OSError:
    print("no route")
"""


class Deployment(ExitStack):
    """What the one documented command leaves running."""

    def __init__(self, checkout, variables, postgres):
        super().__init__()
        self._checkout, self._variables, self._postgres = checkout, variables, postgres
        files = ["docker-compose.yml", *["docker-compose.postgres.yml"] * postgres]
        self.stack = Stack(checkout, *files, variables=variables)

    def start(self):
        self.callback(self.stack.compose, "down", "--volumes", "--timeout=1")
        command = [sys.executable, "-m", "deploy", *["--postgres"] * self._postgres]
        subprocess.run(command, cwd=self._checkout, env=os.environ | self._variables, check=True)
        self.desk = self.enter_context(self.stack.desk())
        self.operators = {one: self.enter_context(self.stack.operator(one)) for one in REGIONS}
        return self

    def await_approval_in(self, service):
        override = {"services": {service: {"environment": {"TIELINE_AGENT_APPROVAL": "true"}}}}
        (self._checkout / "approval.yml").write_text(json.dumps(override))
        files = "docker-compose.yml", "approval.yml"
        Stack(self._checkout, *files, variables=self._variables).start()

    def container(self, service):
        return self.stack.compose("ps", "-q", service)

    def inspect(self, service):
        return json.loads(self.stack.docker("inspect", self.container(service)))[0]

    def committed(self):
        """By region."""
        return {
            region: [one.id for one in operator.schedules() if one.state == "committed"]
            for region, operator in self.operators.items()
        }

    def assert_all_hold(self, run):
        assert run.state == "completed"
        assert self.committed() == {region: [run.id] for region in REGIONS}
        for tie in run.schedule.ties:
            imports = self.operators[tie.from_region].dispatch(run.id).import_mw[tie.id]
            assert [-mw for mw in imports] == pytest.approx(run.schedule.flow_mw[tie.id], abs=1e-3)

    def assert_survives_new_containers(self):
        (run,) = (self.desk.run(one.id) for one in self.desk.runs())
        self.assert_all_hold(run)
        alone = [one.dispatch(run.id).isolated_curtailment_mwh for one in self.operators.values()]
        assert run.curtailment_mwh < sum(alone)
        self.stack.compose("down")
        self.stack.start()
        assert self.desk.run(run.id) == run
        self.assert_all_hold(run)


@contextmanager
def deployed(checkout, variables, postgres=False):
    with Deployment(checkout, variables, postgres) as deployment:
        yield deployment.start()


class TestOnSqlite:
    @pytest.fixture(scope="class")
    @staticmethod
    def running(checkout, variables):
        with deployed(checkout, variables) as deployment:
            yield deployment

    def test_a_day_is_scheduled_and_outlasts_its_containers(self, running):
        running.assert_survives_new_containers()

    @pytest.mark.parametrize(
        ("service", "stranger"),
        [("agent-1", "tieline_coordinator"), ("coordinator", "tieline_agent")],
    )
    def test_a_service_is_not_root_and_has_only_its_own(self, running, service, stranger):
        def inside(*command):
            return running.stack.docker("exec", running.container(service), *command)

        assert inside("id", "-u") == "10001"
        find = f"import importlib.util as u; print(u.find_spec('{stranger}'))"
        assert inside("python3", "-c", find) == "None"
        own = ["admin", "viewer"]
        if service != "coordinator":
            own = [f"{service}-coordinator", f"{service}-operator"]
        expected = {as_hash(running.stack.token(name)) for name in own}
        if service == "coordinator":
            expected.add((running.stack.secrets / TOKEN_KEY).read_text().strip())
        assert set(inside("sh", "-c", "cat /run/secrets/*").split()) == expected
        assert running.stack.secrets.stat().st_mode & 0o077 == 0

    def test_only_the_coordinator_reaches_an_agent(self, running):
        containers = {service: running.inspect(service) for service in (*AGENTS, "coordinator")}
        for target in AGENTS:
            (network,) = containers[target]["NetworkSettings"]["Networks"].values()
            attempt = "python3", "-c", CONNECT, network["IPAddress"], "8101"
            reached = [
                source
                for source, container in containers.items()
                if running.stack.docker("exec", container["Id"], *attempt) == "reached"
            ]
            assert reached == [target, "coordinator"]

    @pytest.mark.parametrize("accept", [False, True])
    def test_a_region_cut_off_in_a_run_leaves_all_on_one_schedule(self, running, accept):
        running.await_approval_in("agent-3")  # So that the cut falls between offer and decision.
        desk, docker, before = running.desk, running.stack.docker, running.committed()
        cut = running.inspect("agent-2")
        (network,) = cut["NetworkSettings"]["Networks"]
        id = desk.start_run(RunRequest(horizon=desk.runs()[0].horizon)).id
        stages = {"1": "accepted", "2": "accepted", "3": "approving"}
        until(lambda: {name: one.stage for name, one in desk.run(id).regions.items()} == stages)
        docker("network", "disconnect", network, cut["Id"])
        try:
            running.operators["3"].approve(id, accept=accept)
            until(lambda: desk.run(id).unconfirmed == ["2"])
            until(lambda: desk.run(id).state == ("running" if accept else "failed"))
            outcome = "committed" if accept else "withdrawn"
            assert running.operators["1"].schedule(id).state == outcome
        finally:
            docker("network", "connect", "--alias=agent-2", network, cut["Id"])

        until(lambda: not desk.run(id).unconfirmed)
        assert desk.wait(id, 60).state == ("completed" if accept else "failed")
        assert running.operators["2"].schedule(id).state == outcome
        assert running.committed() == ({region: [id] for region in REGIONS} if accept else before)


def test_the_override_keeps_everything_in_postgresql(checkout, variables):
    with deployed(checkout, variables, postgres=True) as running:
        running.assert_survives_new_containers()
        for service, table in (("coordinator", "runs"), ("agent-2", "schedules")):
            database, query = running.container(f"{service}-database"), f"SELECT id FROM {table}"
            stored = running.stack.docker("exec", database, "psql", "-U", "tieline", "-Atc", query)
            assert stored == running.desk.runs()[0].id
            assert running.stack.docker("exec", running.container(service), "ls", "/data") == ""
        database, query = (
            running.container("coordinator-database"),
            "SELECT token FROM agent_tokens",
        )
        stored = running.stack.docker("exec", database, "psql", "-U", "tieline", "-Atc", query)
        assert [one.partition(":")[0] for one in stored.split()] == ["fernet"] * len(AGENTS)


def test_an_operator_runs_one_agent_over_tls(checkout, variables, tmp_path):
    authority, token, mounted = trustme.CA(), new_token(), tmp_path / "mounted"
    certificate = authority.issue_cert("127.0.0.1")
    mounted.mkdir()
    mounted.chmod(0o755)
    for name, content in {
        "operator.hash": as_hash(token).encode(),
        "coordinator.hash": as_hash(new_token()).encode(),
        "agent.pem": certificate.cert_chain_pems[0].bytes(),
        "agent.key": certificate.private_key_pem.bytes(),
    }.items():
        (mounted / name).write_bytes(content)
        (mounted / name).chmod(0o644)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    stack = Stack(
        checkout, "deploy/agent.yml", variables=variables | {"AGENT_SECRETS": str(mounted)}
    )
    base, tag = variables["BASE_IMAGE"], f"tieline-agent:{variables['TIELINE_TAG']}"
    offline = "--network=none", f"--build-arg=BASE_IMAGE={base}"
    stack.docker("build", *offline, "--target=agent", f"--tag={tag}", ".")
    address = f"127.0.0.1:{variables['AGENT_PORT']}"
    with ExitStack() as cleaning:
        cleaning.callback(stack.compose, "down", "--volumes", "--timeout=1")
        stack.start()
        with OperatorClient(f"https://{address}", token=token, ca=tmp_path / "ca.pem") as operator:
            assert operator.status().missing == ["network", "ties", "forecasts"]
        with OperatorClient(f"http://{address}") as plain, pytest.raises(UnreachableError):
            plain.status()
