"""`tieline up`, with real processes over HTTP."""

import json
import os
import signal
import socket
import threading
from contextlib import ExitStack, closing
from random import Random

import httpx
import pytest

from benchmarks.faults.proxy import Proxy
from benchmarks.faults.system import draw_case, horizon_of
from tests.support.command import eventually
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.errors import InputError, UnauthorisedError
from tieline.messages.register import RegionEntry
from tieline.tokens import new_token
from tieline_cli.local.up.folder import StateFolder
from tieline_study.case.split import split
from tieline_study.case.writer import write_case

pytestmark = pytest.mark.slow

STATE = "state ?%20"


def case(seed=0):
    return draw_case(horizon_of(0), Random(seed))


class Up:
    def __init__(self, command, folder, stack):
        self.command, self.shown = command, command.await_progress("Ready")
        self.endpoints = json.loads((folder / "endpoints.json").read_text())
        self.desk = stack.enter_context(CoordinatorClient(**self.endpoints["coordinator"]))
        self.operators = {
            name: stack.enter_context(OperatorClient(one["url"], token=one["operator_token"]))
            for name, one in self.endpoints["regions"].items()
        }

    def finish(self, run_id):
        eventually(lambda: self.desk.run(run_id).finished)
        return self.desk.run(run_id)


@pytest.fixture
def up(start, tmp_path):
    write_case(case(), tmp_path / "case")
    arguments = "up", "case", "--state", STATE, "--workers", 1, "--effort", 0.1
    with ExitStack() as stack:
        yield lambda **variables: Up(start(*arguments, **variables), tmp_path / STATE, stack)


def port_of(client):
    return httpx.URL(client.url).port


def test_it_serves_a_loaded_case_and_has_everything_again_after_a_stop(up, tmp_path):
    folder, stray = tmp_path / STATE, new_token()
    first = up(
        TIELINE_COORDINATOR_VIEWER_TOKEN=stray,
        TIELINE_AGENT_OPERATOR_TOKEN_FILE="missing",
        TIELINE_AGENT_TLS_CERT="missing",
    )
    assert set(first.endpoints) == {"coordinator", "regions"}
    assert {name: set(one) for name, one in first.endpoints["regions"].items()} == {
        name: {"url", "operator_token", "coordinator_token"} for name in "123"
    }
    assert [path for path in (folder, *folder.iterdir()) if path.stat().st_mode & 0o77] == []
    with CoordinatorClient(first.desk.url, token=stray) as other, pytest.raises(UnauthorisedError):
        other.runs()
    schemas = httpx.get(f"{first.desk.url}/openapi.json", trust_env=False).json()["components"]
    assert "Run" in schemas["schemas"]
    assert "accepted it" in schemas["schemas"]["Run"]["properties"]["schedule"]["description"]
    run = first.finish(first.desk.start_run().id)
    assert run.state == "completed"
    own = split(case(1)).regions["1"].forecast
    first.operators["1"].put_forecast(own)

    os.kill(max(first.command.processes()), signal.SIGKILL)
    first.command.await_progress("(signal 9) and is starting again")
    assert all(one.healthy() for one in (first.desk, *first.operators.values()))
    os.killpg(first.command.process.pid, signal.SIGINT)
    ended = first.command.wait()
    assert (ended.status, first.command.leftovers()) == (0, [])
    assert not (folder / "endpoints.json").exists()
    assert list(folder.glob("*-wal")) == [], "each service has closed its database"
    written = ended.out + ended.err + "".join(log.read_text() for log in folder.glob("*.log"))
    tokens = [first.endpoints["coordinator"]["token"]] + [
        one[key] for one in first.endpoints["regions"].values() for key in one if key != "url"
    ]
    assert len(set(tokens)) == 7
    assert not any(token in written for token in tokens)

    write_case(case(2), tmp_path / "case")
    second = up()
    assert second.endpoints == first.endpoints
    assert second.desk.run(run.id) == run
    assert second.operators["1"].forecasts() == [own]
    assert "region 1 keeps its operator's forecast" in second.shown
    assert second.operators["2"].forecasts() == [split(case(2)).regions["2"].forecast]
    second.command.process.terminate()
    assert (second.command.wait().status, second.command.leftovers()) == (0, [])


def test_an_undelivered_commit_follows_an_agent_that_had_to_move(up, tmp_path):
    first, commit_seen = up(), threading.Event()

    def lose_commits(request):
        return commit_seen.set() if request.kind == "commit" else request.deliver()

    register = first.desk.register()
    with closing(Proxy("2", port_of(first.operators["2"]), lose_commits)) as proxy:
        token = first.endpoints["regions"]["2"]["coordinator_token"]
        regions = [register.regions[0], RegionEntry(name="2", url=proxy.url, token=token)]
        first.desk.put_register(
            register.model_copy(update={"regions": [*regions, register.regions[2]]})
        )
        run = first.desk.start_run()
        eventually(commit_seen.is_set)
        first.command.process.kill()
        first.command.wait()
        eventually(lambda: not first.command.processes())
    assert not (tmp_path / STATE / "endpoints.json").exists()

    # As if the agent had listened at the address to which the commit was first sent.
    folder = StateFolder(tmp_path / STATE)
    state = folder.read()
    state.ports["the agent of region 2"] = [port := proxy.server_address[1]]
    folder.save(state)
    with socket.create_server(("127.0.0.1", port)):
        second = up()
    assert f"port {port} is taken" in second.shown
    assert second.finish(run.id).state == "completed"
    for operator in second.operators.values():
        assert operator.schedule(run.id).state == "committed"
    assert second.finish(second.desk.start_run().id).state == "completed"


def test_a_folder_in_use_or_of_another_system_is_refused(up, start, tmp_path, monkeypatch):
    first, folder = up(), StateFolder(tmp_path / STATE)
    monkeypatch.setattr("tieline_cli.local.up.folder.LOCK_PATIENCE_S", 0)
    with pytest.raises(InputError, match="another `tieline up` is using it"), folder.held():
        pass
    assert folder.endpoints.exists()
    first.command.process.terminate()
    first.command.wait()

    other = case()
    other.network.branches[0] = other.network.branches[0].model_copy(update={"rating_mw": 1})
    write_case(other, tmp_path / "other")
    before = folder.read()
    ended = start("up", "other", "--state", STATE).wait()
    assert (ended.status, folder.read()) == (2, before)
    assert "differ from this one's" in ended.err
