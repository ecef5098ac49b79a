"""Offers that wait for an operator, and the gate."""

from datetime import timedelta

import httpx
import pytest
import time_machine

from tests.support.harness import until
from tests.support.operation import as_released, committed, hour, hours, operate, outage, pair
from tieline.errors import ConflictError
from tieline.messages.grid import Measurement
from tieline.messages.runs import RunRequest

CASE = pair([100] * 4, per_hour=500)


def awaited(world, **request):
    """A run in which region 2 has approved, and region 1 has yet to."""
    run = world.desk.start_run(RunRequest(**request))
    until(lambda: {one.stage for one in world.desk.run(run.id).regions.values()} == {"approving"})
    world.operators["2"].approve(run.id)
    return run.id


def test_an_offer_waits_until_it_is_accepted_even_if_its_agent_is_away_for_a_while(bare):
    operator = operate(bare, CASE, approval=True)
    run_id = awaited(bare)
    assert operator.schedule(run_id).approval == "awaited" and operator.dispatch(run_id)
    assert not operator.in_force(hour(0)).in_doubt
    url = f"{operator.url}/v1/schedules/{run_id}/decision"
    assert bare.http.put(url, json={"action": "commit"}).status_code == 409

    refused = []

    def away(request):
        if bare.is_offer(request, "1") and len(refused) < 2:
            refused.append(request)
            raise httpx.ConnectError("away")

    bare.wire.on_request = away
    until(lambda: len(refused) == 2)
    assert operator.approve(run_id).approval == operator.approve(run_id).approval == "accepted"
    assert bare.finish(run_id).state == "completed"
    with pytest.raises(ConflictError, match="does not await approval"):
        operator.approve(run_id, accept=False)


def test_declining_fails_the_run_by_the_regions_name(bare):
    operator = operate(bare, CASE, approval=True)
    operator.approve(run_id := awaited(bare), accept=False)
    failure = bare.finish(run_id).failure
    assert (failure.code, failure.regions) == ("declined", ["1"])
    assert bare.states() == {"1": ["withdrawn"], "2": ["withdrawn"]}


def test_an_offer_lapses_at_the_deadline_or_when_its_inputs_change(bare):
    operator = operate(bare, CASE, approval=True)
    run = bare.run(deadline_s=3)
    assert "region 1: its operator had not approved" in run.failure.message
    assert operator.schedule(run.id).schedule.decide_by == run.created_at + timedelta(seconds=3)
    with pytest.raises(ConflictError, match="it is withdrawn"):
        operator.approve(run.id)

    run_id = awaited(bare)
    operator.put_outages([outage("coal", 0, 1)])
    failure = bare.finish(run_id).failure
    assert failure.code == "conflict" and "has lapsed" in failure.message
    with pytest.raises(ConflictError, match="it is withdrawn"):
        operator.approve(run_id)


def test_a_measurement_makes_an_offer_lapse_only_if_its_dispatch_is_out_of_reach(bare):
    operator = operate(bare, pair([100] * 4, initial_mw=100), approval=True)
    run_id = awaited(bare)
    operator.put_measurement(Measurement(at=hour(0), output_mw={"coal": 91}))
    operator.approve(run_id)
    assert bare.finish(run_id).state == "completed"
    run_id = awaited(bare)
    operator.put_measurement(Measurement(at=hour(0), output_mw={"coal": 89}))
    with pytest.raises(ConflictError, match="has lapsed: its dispatch is out of reach"):
        operator.approve(run_id)
    assert bare.finish(run_id).failure.code == "conflict"


def test_a_released_coordinator_gets_no_answer_before_the_operator_has_given_one(bare):
    operator = operate(bare, CASE, approval=True)

    def of_version_1(request):
        del request.headers["Tieline-Version"]

    bare.wire.on_request = of_version_1
    run = bare.desk.start_run()
    until(lambda: all(one.schedules() for one in bare.operators.values()))
    bare.operators["2"].approve(run.id)
    until(lambda: bare.desk.run(run.id).regions["2"].stage == "accepted")
    assert not any(bare.is_offer(request, "1") for request, _ in bare.wire.traffic)
    operator.approve(run.id)
    assert bare.finish(run.id).state == "completed"


def test_the_gate_keeps_runs_off_the_periods_that_start_soon(bare):
    operate(bare, CASE, desk={"gate_closure_minutes": 30})
    assert committed(bare, hours(0, 4)).exchanges == 1
    with time_machine.travel(hour(0.6)):
        for horizon in (None, hours(1, 4)):
            run = bare.run(horizon)
            assert (run.failure.code, run.exchanges) == ("gate-closed", 0)
        assert "from 2030-03-01 01:00 UTC" in run.failure.message
        committed(bare, hours(2, 3))
        as_released(bare, "2")  # Replacing whole, it would take away the hour now running.
        assert bare.run(hours(3, 4)).failure.code == "gate-closed"
    with time_machine.travel(hour(99)):
        committed(bare, hours(0, 4))


@pytest.mark.parametrize("approval", [False, True])
def test_a_run_that_would_commit_too_late_fails(bare, approval):
    operator = operate(bare, CASE, desk={"gate_closure_minutes": 30}, approval=approval)
    with time_machine.travel(hour(0.4)) as clock:
        bare.wire.on_request = lambda one: (
            clock.move_to(hour(0.6)) if bare.is_offer(one, "1") else None
        )
        run = bare.run(hours(1, 4))
    assert run.failure.code == "gate-closed"
    assert operator.schedule(run.id).schedule.decide_by == hour(0.5)
    assert bare.states() == {"1": ["withdrawn"], "2": ["withdrawn"]}
