"""The same vertices in the agent's process, on its cores and on a Dask cluster."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from distributed import LocalCluster

from tests.support.command import eventually
from tieline.errors import InputError
from tieline.messages.publication import PublicationRequest
from tieline.problems import ServiceError
from tieline_agent import workers
from tieline_agent.settings import AgentSettings
from tieline_study.case.split import split
from tieline_study.samples.demo import demo_case

HOLD_A_POOL = """
import contextlib, os, sys
from tieline_agent.settings import AgentSettings
from tieline_agent.workers import open_mapper
mapper = open_mapper(AgentSettings(workers=2), contextlib.ExitStack())
print(*mapper(os.readlink, ["/proc/self"] * 8), flush=True)
sys.stdin.read()
"""


def published(world, name, **settings):
    """What an agent of the demo's first region sends in two exchanges, over 24 periods."""
    parts = split(demo_case())
    own, ties = parts.regions["1"], [tie for tie in parts.ties if tie.from_region == "1"]
    operator = world.start_agent(name, **settings)
    operator.put_network(own.network)
    operator.put_border(own.border)
    operator.put_forecast(own.forecast)
    first = PublicationRequest(id="p", region="1", horizon=own.forecast.horizon, ties=ties)
    zeros = [[0] * len(ties)] * 24
    second = {
        "id": "r",
        "publication_id": "p",
        "round": 1,
        "matched": False,
        "tentative": {"import_mw": zeros, "angle_rad": zeros},
        "prices": {"per_import_mw": [[-0.5] * len(ties)] * 24, "per_angle_rad": zeros},
    }
    return [
        world.http.post(f"{operator.url}/v1/{route}", json=body).raise_for_status().content
        for route, body in [
            ("publications", first.model_dump(mode="json")),
            ("refinements", second),
        ]
    ]


def test_the_bytes_depend_on_the_effort_but_not_on_who_does_the_work(bare, monkeypatch):
    monkeypatch.undo()  # Every agent searches afresh.
    alone = published(bare, "alone")
    assert published(bare, "pool", workers=2) == alone
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:
        assert published(bare, "cluster", dask_scheduler=cluster.scheduler_address) == alone
        assert cluster.scheduler.n_tasks >= 6
    assert len(published(bare, "hasty", effort=0.2)[0]) < len(alone[0])


def test_a_pool_outlives_its_workers():
    with ExitStack() as stack:
        mapper = workers.open_mapper(AgentSettings(workers=2), stack)
        with pytest.raises(ServiceError, match="died twice"):
            mapper(os._exit, [1, 1])
        pid = int(mapper(os.readlink, ["/proc/self"] * 2)[0])
        assert pid != os.getpid()
        os.kill(pid, 9)
        eventually(lambda: not alive(pid))
        assert mapper(abs, [-1, -2, -3]) == [1, 2, 3]
        with pytest.raises(ValueError, match="invalid literal"):
            mapper(int, ["1", "one"])


def alive(pid):
    try:
        return ") Z" not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


def test_workers_die_with_a_killed_agent():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD_A_POOL], **pipes) as agent:
        pids = set(map(int, agent.stdout.readline().split()))
        assert pids
        assert all(map(alive, pids))
        agent.kill()
    eventually(lambda: not any(map(alive, pids)))


def test_a_cluster_that_cannot_be_used_is_explained(monkeypatch):
    monkeypatch.setattr(workers, "DASK_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings = AgentSettings(dask_scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(InputError, match="dask_scheduler: cannot reach tcp://"):
            workers.open_mapper(settings, ExitStack())
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="`dask` extra"):
            workers.open_mapper(settings, ExitStack())
