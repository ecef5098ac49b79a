"""Runs that start by themselves, on a simulated clock."""

from datetime import UTC, datetime

import httpx
import pytest
import time_machine

from tests.support.harness import until
from tests.support.operation import hour, hours, operate, pair
from tieline.messages.grid import Forecast
from tieline.messages.timetable import Entry, Timetable
from tieline_coordinator.timetable import calendar, starter

DAY_AHEAD = Entry(name="day-ahead", cron="0 14 * * *", covers="tomorrow", retry_s=0.1)
HOURLY = Entry(name="hourly", cron="15 * * * *", covers="rest-of-today", retry_s=0.1)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("due", "start", "periods"),
    [
        ("2030-03-30 13:00", "2030-03-30 23:00", 23),
        ("2030-10-26 12:00", "2030-10-26 22:00", 25),
        ("2030-06-01 12:00", "2030-06-01 22:00", 24),
    ],
)
def test_tomorrow_is_the_zones_own_day(due, start, periods):
    assert calendar.next_time(DAY_AHEAD, "Europe/Berlin", utc(due[:10])) == utc(due)
    horizon = calendar.open_periods(DAY_AHEAD, "Europe/Berlin", utc(due), utc(due))
    assert (horizon.start, horizon.periods) == (utc(start), periods)


def test_a_time_that_the_clocks_repeat_comes_once_and_one_that_they_skip_still_comes():
    nightly = DAY_AHEAD.model_copy(update={"cron": "30 2 * * *"})
    for after, due in [
        ("2030-10-27 00:30", "2030-10-28 01:30"),
        ("2030-10-27 01:10", "2030-10-28 01:30"),
        ("2030-03-30 01:30", "2030-03-31 01:00"),
    ]:
        assert calendar.next_time(nightly, "Europe/Berlin", utc(after)) == utc(due)
    assert calendar.next_time(HOURLY, "Europe/Berlin", utc("2030-10-27 00:15")) == utc(
        "2030-10-27 01:15"
    )


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(starter, "TICK_S", 0.02)
    with time_machine.travel(hour(13)) as clock:
        yield clock


def reaches(world, state, due):
    def reached():
        (one,) = world.desk.appointments()
        return (one.state, one.due_at) == (state, hour(due)) and one

    return until(reached)


def test_it_waits_for_a_late_region_and_starts_nothing_twice_across_restarts(bare, clock):
    operator = operate(bare, pair([100] * 48, per_hour=500))
    operator.put_forecast(Forecast(horizon=hours(30, 31), load_mw={"2": [1]}))
    bare.desk.put_timetable(timetable := Timetable(entries=[DAY_AHEAD]))
    assert bare.desk.appointments()[0].next_at == hour(14)

    bare.stop("coordinator")
    clock.move_to(hour(14.5))
    assert bare.start_coordinator().timetable() == timetable
    assert reaches(bare, "waiting", 14).waiting_for == ["1"] and not bare.desk.runs()

    operator.put_forecast(Forecast(horizon=hours(24, 48), load_mw={"1": [90] * 24}))
    done = reaches(bare, "committed", 14)
    assert bare.finish(done.run_id).horizon == hours(24, 48)

    # As after a crash between asking for the run and noting its id.
    store = bare.servers["coordinator"].app.state.starter.store
    store.save(done.model_copy(update={"state": "started", "run_id": None}))
    bare.stop("coordinator")
    bare.start_coordinator().put_timetable(timetable)
    assert reaches(bare, "committed", 14) == done and len(bare.desk.runs()) == 1


def test_the_rest_of_today_begins_beyond_the_gate_and_missed_times_are_not_made_up(bare, clock):
    operate(bare, pair([100] * 24, per_hour=500), desk={"gate_closure_minutes": 45})
    bare.desk.put_timetable(Timetable(entries=[HOURLY]))
    clock.move_to(hour(20.3))
    assert reaches(bare, "committed", 20.25).horizon == hours(22, 24)
    clock.move_to(hour(22.3))
    reaches(bare, "missed", 22.25)
    assert len(bare.desk.runs()) == 1


def test_a_passing_failure_is_tried_again_and_a_lasting_one_is_not(bare, clock):
    operator, lost = operate(bare, pair([100] * 24, per_hour=500)), []

    def lose_one(request):
        if bare.is_offer(request, "1") and not lost:
            lost.append(request)
            raise httpx.ReadTimeout("lost")

    bare.wire.on_request = lose_one
    bare.desk.put_timetable(Timetable(entries=[HOURLY]))
    clock.move_to(hour(21.3))
    assert reaches(bare, "committed", 21.25).runs == 2
    operator.patch_forecast(Forecast(horizon=hours(23, 24), load_mw={"1": [900]}))
    clock.move_to(hour(22.3))
    assert reaches(bare, "failed", 22.25).runs == 1


@pytest.mark.parametrize(
    ("entry", "zone", "told"),
    [
        ({"cron": "at two"}, "UTC", "entries[0].cron"),
        ({"cron": "0 25 * * *"}, "UTC", "bad hour"),
        ({"cron": "* * * * * *"}, "UTC", "five fields"),
        ({"period_minutes": 7}, "UTC", "must divide an hour"),
        ({}, "CEST", "IANA"),
    ],
)
def test_a_bad_timetable_changes_nothing(bare, entry, zone, told):
    desk = bare.start_coordinator()
    desk.put_timetable(held := Timetable(entries=[HOURLY]))
    body = {"timezone": zone, "entries": [DAY_AHEAD.model_dump() | entry]}
    answer = bare.http.put(f"{desk.url}/v1/timetable", json=body)
    assert answer.status_code == 422 and told in answer.json()["detail"]
    assert desk.timetable() == held


def test_an_entry_for_a_region_that_is_not_registered_is_refused(world):
    entry = HOURLY.model_dump() | {"request": {"methods": {"zz": "grouped"}}}
    answer = world.http.put(f"{world.desk.url}/v1/timetable", json={"entries": [entry]})
    assert answer.status_code == 422 and "there is no region zz" in answer.text
