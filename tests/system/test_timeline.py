"""A schedule replaces earlier ones only in its own periods, at the desk and in every region."""

import csv
from dataclasses import replace

import pytest
import time_machine

from tests.support.harness import token
from tests.support.operation import as_released, committed, hour, hours, operate, pair


@pytest.fixture
def day(bare):
    """A day's schedule, and an update from 2:00 to 4:00."""
    operate(bare, pair([100] * 6, [10, 20, 30, 40, 50, 60], per_hour=500))
    return committed(bare, hours(0, 6)).id, committed(bare, hours(2, 4)).id


def services(world):
    return [world.desk, *world.operators.values()]


def sources(service):
    return [one.schedule_id for one in service.timeline(hour(0), hour(9)).periods]


def test_what_an_update_leaves_stays_in_force(bare, day):
    first, update = day
    left = [hours(0, 2).span, hours(4, 6).span]
    for service in services(bare):
        assert sources(service) == [first, first, update, update, first, first]
        assert service.timeline(hour(5.5), hour(9)).gaps == [hours(6, 9).span]
    assert bare.desk.run(first).remaining == left
    held = bare.operators["1"].in_force(hour(5)).schedule
    assert (held.id, held.state, held.remaining) == (first, "superseded", left)
    now = bare.desk.in_force(hour(2.5)).period
    assert (now.schedule_id, now.flow_mw["tie"]) == (update, pytest.approx(30, abs=1e-3))
    assert bare.desk.in_force(hour(6)).period is None


def test_a_released_program_sees_it_as_superseded_and_still_gets_what_is_in_force(bare, day):
    answer = bare.http.get(
        f"{bare.operators['1'].url}/v1/in-force", params={"at": hour(5).isoformat()}
    )
    held = answer.json()["schedule"]
    assert (held["id"], held["state"], held["superseded_by"]) == (day[0], "superseded", day[1])
    assert "remaining" not in held
    for query, listed in (("committed", day[1:]), ("in_force", day[::-1])):
        runs = bare.http.get(f"{bare.desk.url}/v1/runs?{query}=true").json()["items"]
        assert tuple(run["id"] for run in runs) == listed


def test_it_is_not_pruned_while_its_times_matter(bare, day):
    for now, left in ((4.5, [day[0]] * 4), (6, [])):
        with time_machine.travel(hour(now)):
            for operator in bare.operators.values():
                operator.prune()
                assert sources(operator) == left
            bare.desk.prune()
            assert sources(bare.desk).count(day[0]) == len(left)


def test_a_period_can_be_replaced_in_part(bare):
    operate(bare, pair([100] * 8, minutes=15, per_hour=40, initial_mw=0))
    first, update = committed(bare, hours(0, 2)), committed(bare, hours(0.5, 2, 15))
    for service in services(bare):
        head, second, *_ = service.timeline(hour(0), hour(2)).periods
        assert (head.schedule_id, head.end, second.schedule_id) == (first.id, hour(0.5), update.id)
    assert bare.operators["1"].dispatch(update.id).output_mw["coal"][0] == pytest.approx(
        55, abs=1e-3
    )


def test_with_a_released_agent_a_run_replaces_whole_and_warns(bare, day):
    as_released(bare, "2")
    last = committed(bare, hours(5, 6))
    assert "region 2 is of version 1" in last.warnings[0]
    assert "2030-03-01 00:00 to 2030-03-01 02:00 UTC unscheduled" in last.warnings[1]
    for service in services(bare):
        assert sources(service) == [day[1], day[1], last.id]


def test_the_timeline_is_a_table_in_which_names_stay_text(bare):
    case = pair([100] * 2, [10, 20], per_hour=500)
    ties = [case.network.branches[0].model_copy(update={"id": "=tie"})]
    operate(bare, replace(case, network=case.network.model_copy(update={"branches": ties})))
    run, query = committed(bare, hours(0, 2)), {"start": hour(1).isoformat(), "format": "csv"}

    def rows(service):
        text = bare.http.get(f"{service.url}/v1/timeline", params=query).content.decode("utf-8-sig")
        return list(csv.DictReader(text.splitlines()))

    (flow,), (own,) = rows(bare.desk), rows(bare.operators["1"])
    assert (flow["start"], flow["tie"], flow["schedule_id"]) == (
        "2030-03-01T01:00:00Z",
        "'=tie",
        run.id,
    )
    assert [float(flow["flow_mw"]), float(own["import_mw:=tie"])] == pytest.approx(
        [20, 20], abs=1e-3
    )
    assert (own["schedule_id"], float(own["output_mw:coal"])) == (
        run.id,
        pytest.approx(80, abs=1e-3),
    )


def test_a_region_sees_only_its_own_ties_at_the_desk(world):
    run, secret = world.run(), token("east", "region")
    world.grant("east", secret)
    for path, name in (("/v1/timeline", "start"), ("/v1/in-force", "at")):
        answer = world.ask(
            "coordinator", secret, path, params={name: run.horizon.start.isoformat()}
        )
        assert '"es"' in answer.text and "ns-1" not in answer.text


@pytest.mark.parametrize(
    ("query", "told"),
    [
        ({"from": "2030-03-01T00:00:00Z"}, "no such parameter"),
        ({"start": "2030-03-01T00:00:00"}, "timezone"),
        ({"start": "2030-03-02T00:00:00Z", "end": "2030-03-01T00:00:00Z"}, "after the start"),
    ],
)
def test_times_that_are_unclear_are_refused(bare, query, told):
    for service in (bare.start_agent("1"), bare.start_coordinator()):
        answer = bare.http.get(f"{service.url}/v1/timeline", params=query)
        assert answer.status_code == 422 and told in answer.json()["detail"]


def test_a_metric_gives_the_hours_in_force_ahead(bare, day):
    for now, ahead in ((-1, 0), (1.5, 4.5), (7, 0)):
        with time_machine.travel(hour(now), tick=False):
            for service in services(bare):
                text = bare.http.get(f"{service.url}/metrics").text
                assert f'tieline_hours_in_force{{direction="ahead"}} {ahead:.1f}\n' in text
