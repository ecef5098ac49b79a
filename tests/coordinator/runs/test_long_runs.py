"""A long run shows its progress, and one that is cancelled stops computing."""

import time
from contextlib import ExitStack

import numpy as np
import pytest

import tieline_agent.agent
from tests.support.harness import PATIENCE_S, until
from tieline.lp import LinearProgram
from tieline.messages.runs import RunRequest
from tieline.stopping import StoppedError, stop_if_asked, stopped_by
from tieline_agent.settings import AgentSettings
from tieline_agent.workers import open_mapper
from tieline_coordinator.method.solver import gauge, interior
from tieline_coordinator.runs import solving
from tieline_study.scheduling import progress


class Endless:
    """Stands in for a computation that ends only when it is asked to."""

    def __init__(self):
        self.begun, self.stopped = [], []

    def __call__(self, *_):
        self.begun.append(True)
        gauge.begin().share = 0.4
        try:
            until(stop_if_asked)
        except StoppedError:
            self.stopped.append(True)
            raise


@pytest.mark.parametrize(
    ("module", "step", "count", "line"),
    [
        (tieline_agent.agent, "publish", 3, "waiting for 3 of 3 regions: north, south, east"),
        (interior, "minimise", 1, "LP 1 of this exchange is about 40% done"),
        (tieline_agent.agent, "redispatch", 3, "waiting for 3 of 3 regions: north, south, east"),
    ],
    ids=["the searches", "the coordinator's LP", "the redispatches"],
)
def test_it_is_seen_at_work_and_stops_when_cancelled(world, monkeypatch, module, step, count, line):
    monkeypatch.setattr(module, step, endless := Endless())
    monkeypatch.setattr(solving, "REPORT_EVERY_S", 0.05)
    monkeypatch.setattr(progress, "LONGEST_SILENCE_S", 0)
    run, told = world.desk.start_run(RunRequest()), []
    narrate = progress.Narrator(told.append)
    until(lambda: len(endless.begun) == count)
    until(lambda: narrate(world.desk.run(run.id)) or f"  {line}" in told)
    assert not endless.stopped
    world.desk.cancel(run.id)
    until(lambda: len(endless.stopped) == count)
    assert [one.status().refusals for one in world.operators.values()] == [[]] * 3


def test_the_gauge_rises_to_the_end_of_an_lp(world, monkeypatch):
    shares, seen = [], gauge.Gauge()
    monkeypatch.setattr(gauge, "begin", lambda: seen)
    monkeypatch.setattr(interior, "stop_if_asked", lambda: shares.append(seen.share))
    run = world.run()
    assert (run.state, run.solving) == ("completed", None)
    assert shares[0] == 0 and any(0.3 < share < 0.7 for share in shares) and seen.share == 1


def test_highs_is_stopped_between_two_of_its_steps():
    class Soon:
        asked = 0

        def is_set(self):
            self.asked += 1
            return self.asked > 2

    rng, lp = np.random.default_rng(0), LinearProgram()
    lp.add_columns(rng.normal(size=200), 0, 1)
    lp.add_rows(rng.normal(size=(100, 200)), -1, 1)
    with pytest.raises(StoppedError), stopped_by(Soon()):
        lp.solve()
    assert lp._highs.getModelStatus().name == "kInterrupt"


def work_until_stopped(path):
    path.write_text("begun")
    try:
        for _ in range(10 * PATIENCE_S):
            stop_if_asked()
            time.sleep(0.1)
    except StoppedError:
        path.write_text("stopped")


def test_an_agents_worker_processes_stop_too_and_serve_on(tmp_path):
    paths = [tmp_path / name for name in "abcdef"]

    class BothBegun:
        def is_set(self):
            return paths[0].exists() and paths[1].exists()

    with ExitStack() as stack:
        mapper = open_mapper(AgentSettings(workers=2), stack)
        with pytest.raises(StoppedError), stopped_by(BothBegun()):
            mapper(work_until_stopped, paths)
        assert mapper(abs, [-1, -2]) == [1, 2]
        until(lambda: [path.read_text() for path in paths[:2]] == ["stopped"] * 2)
        assert not any(path.exists() for path in paths[2:])
