"""Services of the released version and of today's, as processes. `make test-compatibility`."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.command import PATIENCE_S, eventually
from tieline.clients.base import Client
from tieline.messages.grid import Link
from tieline.tokens import new_token
from tieline_study.case.data import CaseData
from tieline_study.case.split import split, write_split
from tieline_study.samples.demo import demo_case

RELEASED = Path(__file__).parents[2] / ".venv-released"
PYTHON = {"released": RELEASED / "bin/python", "today": sys.executable}
REGIONS = ("1", "2", "3")
MAIN = "from tieline_cli.main import main; main()"


class Versions(ExitStack):
    """Three agents and a coordinator. Each keeps its port, tokens and database across versions."""

    def __init__(self, folder, new_url):
        super().__init__()
        self.folder, self._processes = folder, {}
        self._databases = {name: new_url() for name in (*REGIONS, "coordinator")}
        with ExitStack() as stack:
            free = {
                name: stack.enter_context(socket.create_server(("127.0.0.1", 0)))
                for name in self._databases
            }
            self._ports = {name: sock.getsockname()[1] for name, sock in free.items()}
        self._desk = {"url": self._url("coordinator"), "token": new_token()}
        self._agents = {
            name: {
                "url": self._url(name),
                "operator_token": new_token(),
                "coordinator_token": new_token(),
            }
            for name in REGIONS
        }
        endpoints = {"coordinator": self._desk, "regions": self._agents}
        (folder / "endpoints.json").write_text(json.dumps(endpoints))
        self.callback(self.stop)

    def start(self, coordinator, agents, desk_options=(), agent_prelude=""):
        """Give a version for the coordinator, and one for each agent."""
        variables = {"TIELINE_COORDINATOR_ADMIN_TOKEN": self._desk["token"]}
        self._start("coordinator", coordinator, ["coordinator", "serve", *desk_options], variables)
        for (name, own), version in zip(self._agents.items(), agents, strict=True):
            variables = {f"TIELINE_AGENT_{key.upper()}": own[key] for key in own if key != "url"}
            command = ["agent", "serve", "--workers", "1", "--effort", "0.2"]
            self._start(name, version, command, variables, agent_prelude * (version == "today"))
        for name, process in self._processes.items():
            with Client(self._url(name)) as client:
                eventually(lambda: process.poll() is not None or client.healthy())  # noqa: B023
            assert process.poll() is None, (self.folder / f"{name}.log").read_text()

    def stop(self):
        for process in self._processes.values():
            process.terminate()
        while self._processes:
            self._processes.popitem()[1].wait(PATIENCE_S)

    def program(self, version, *arguments):
        return program(version, self.folder / "endpoints.json", *arguments)

    def _url(self, name):
        return f"http://127.0.0.1:{self._ports[name]}"

    def _start(self, name, version, command, variables, prelude=""):
        options = "--port", str(self._ports[name]), "--database-url", self._databases[name]
        with (self.folder / f"{name}.log").open("a") as log:
            self._processes[name] = subprocess.Popen(
                [PYTHON[version], "-c", prelude + MAIN, *command, *options],
                cwd=self.folder,
                env=variables,
                stderr=log,
            )


def python(version, *arguments, cwd=None):
    """What it prints. It sees only its own environment's packages."""
    command = [PYTHON[version], "-I", *map(str, arguments)]
    return subprocess.check_output(command, cwd=cwd, text=True, timeout=3 * PATIENCE_S)


def program(version, *arguments):
    return json.loads(python(version, Path(__file__).with_name("program.py"), *arguments))


@pytest.fixture
def versions(tmp_path, new_url):
    with Versions(tmp_path, new_url) as versions:
        yield versions


@pytest.fixture(scope="session")
def parts(tmp_path_factory):
    """The demo with lossy links, inside a region and as a tie: they bring newer fields into use."""
    case, folder = demo_case(), tmp_path_factory.mktemp("parts")
    links = [
        Link(id=f"DC{row}", from_bus=11, to_bus=bus, min_mw=0, max_mw=40, loss_share=0.03)
        for row, bus in enumerate((14, 33), start=1)
    ]
    network = case.network.model_copy(update={"links": links})
    write_split(split(CaseData(network, case.forecast)), folder)
    return folder
