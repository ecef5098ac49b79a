"""All or none, while messages are lost and the coordinator restarts."""

import threading
from datetime import timedelta

import httpx
import pytest

from tests.support import grids
from tests.support.harness import PATIENCE_S, until
from tieline import limits
from tieline.clients.coordinator import StillRunningError
from tieline.errors import BusyError, ConflictError
from tieline.messages.runs import RunRequest
from tieline_coordinator.runs import runner


@pytest.fixture(autouse=True)
def no_lingering(monkeypatch):
    monkeypatch.setattr(runner, "LINGER_S", 0)


def deafen(world, name):
    def drop(request):
        if world.is_for(request, name, "PUT") and request.url.path.endswith("/decision"):
            raise httpx.ConnectError("down")

    world.wire.on_request = drop


def delay_offers(world, name):
    """The offers that are held back, and the event that lets them go."""
    held, released = [], threading.Event()

    def hold(request):
        if world.is_offer(request, name):
            held.append(request)
            released.wait(PATIENCE_S)

    world.wire.on_request = hold
    world.callback(released.set)
    return held, released


def test_commits_reach_a_deaf_region_after_a_restart(world):
    first, east = world.run(), world.operators["east"]
    deafen(world, "east")
    ids = [world.desk.start_run().id for _ in range(2)]
    until(lambda: all(world.desk.run(one).unconfirmed == ["east"] for one in ids))
    answer = east.in_force(grids.HORIZON.start)
    assert (answer.schedule.id, answer.in_doubt) == (first.id, True)
    assert [one.id for one in answer.undecided] == ids
    with pytest.raises(ConflictError, match="committed"):
        world.desk.cancel(ids[1])
    with pytest.raises(StillRunningError, match="east"):
        world.desk.wait(ids[1], 0)
    assert world.desk.prune().removed == {"runs": 1}
    metrics = world.http.get(f"{world.desk.url}/metrics").text
    assert 'tieline_undelivered_decisions{action="commit"} 2' in metrics

    world.servers["coordinator"].stop()
    world.wire.on_request = lambda request: None
    desk = world.start_coordinator()
    assert [desk.wait(one, PATIENCE_S).state for one in ids] == ["completed"] * 2
    assert world.states() == {name: ["committed", *["superseded"] * 2] for name in grids.NAMES}
    assert desk.run(ids[0]).superseded_by == ids[1]
    assert not east.in_force(grids.HORIZON.start).in_doubt
    assert 'stage_seconds{stage="solving"}' in world.http.get(f"{desk.url}/metrics").text


@pytest.mark.parametrize("code", ["cancelled", "deadline", "interrupted"])
def test_a_run_that_ends_while_offering_is_withdrawn_even_ahead_of_its_offer(
    world, monkeypatch, code
):
    timeouts, real = [], runner.asyncio.timeout
    monkeypatch.setattr(runner.asyncio, "timeout", lambda s: _noted(timeouts, real(s)))
    held, released = delay_offers(world, "east")
    run_id = world.desk.start_run().id
    until(
        lambda: (
            held
            and [r.stage for r in world.desk.run(run_id).regions.values()].count("accepted") == 2
        )
    )
    if code == "cancelled":
        assert world.desk.cancel(run_id).state == world.desk.cancel(run_id).state == "failed"
        assert ("admin", "failed") in {(one.who, one.action) for one in world.desk.audit()}
    elif code == "deadline":
        loop, deadline = timeouts[0]
        loop.call_soon_threadsafe(deadline.reschedule, 0)
    else:
        threading.Timer(1, released.set).start()  # The server's end waits for the wire's thread.
        world.servers["coordinator"].stop()
        world.start_coordinator()
    failure = world.finish(run_id).failure
    assert (failure.code, failure.regions) == (code, ["east"] if code == "deadline" else [])
    until(lambda: not world.desk.run(run_id).unconfirmed)
    assert "withdrawn" in world.anonymous.send(held[0]).json()["detail"]
    assert world.states() == {"north": ["withdrawn"], "south": ["withdrawn"], "east": []}


def _noted(timeouts, timeout):
    timeouts.append((runner.asyncio.get_running_loop(), timeout))
    return timeout


def test_the_queue_has_keys_deadlines_and_a_limit(world, monkeypatch):
    monkeypatch.setattr(limits, "MAX_QUEUED_RUNS", 1)
    desk, (held, released) = world.desk, delay_offers(world, "east")
    first = desk.start_run(idempotency_key="day 1")
    until(lambda: held)
    late = world.run(deadline_s=0.01)
    assert (late.failure.code, late.stage) == ("deadline", "queued")
    queued = desk.start_run()
    with pytest.raises(BusyError):
        desk.start_run()
    assert desk.start_run(idempotency_key="day 1").id == first.id
    with pytest.raises(ConflictError, match="another request"):
        desk.start_run(RunRequest(rounds=1), idempotency_key="day 1")
    desk.cancel(queued.id)
    released.set()
    assert world.finish(first.id).state == "completed"
    assert desk.run(queued.id).failure.code == "cancelled"
    assert world.states() == {name: ["committed"] for name in grids.NAMES}


def test_a_region_that_is_down_fails_the_run_though_another_is_silent(world):
    delay_offers(world, "east")
    hold = world.wire.on_request

    def cut(request):
        if world.is_offer(request, "south"):
            raise httpx.ConnectError("down")
        hold(request)

    world.wire.on_request = cut
    failure = world.run().failure
    assert (failure.code, failure.regions) == ("unreachable", ["south"])


def test_an_overlap_supersedes_and_a_new_database_goes_on_in_order(world):
    lost = set()

    def lose_once(request, _):
        if (key := (request.method, str(request.url))) not in lost:
            lost.add(key)
            raise httpx.ReadError("lost")

    world.wire.on_response = lose_once
    first = world.run()
    shifted = grids.HORIZON.model_copy(update={"start": grids.HORIZON.start + timedelta(hours=1)})
    for name, operator in world.operators.items():
        operator.put_forecast(grids.forecast(name, shifted))
    assert world.run(shifted).warnings == []
    assert world.desk.run(first.id).remaining == [grids.HORIZON.part(0, 1).span]

    world.start_coordinator(database_url="sqlite://")
    world.register()
    assert world.run(grids.HORIZON).state == "completed"
    assert world.states() == {name: ["committed", *["superseded"] * 2] for name in grids.NAMES}
