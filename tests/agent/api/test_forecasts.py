"""Forecasts are a timeline: uploads overlap, and a run may ask for any part of them."""

from dataclasses import replace

import pytest
import time_machine

from tests.support.operation import committed, hour, hours, operate, outputs, pair
from tieline.errors import InputError
from tieline.messages.grid import Forecast, Measurement


@pytest.fixture
def operator(bare):
    """One region with load and wind, for four hours in half hours."""
    case = pair([10, 20, 30, 40, 50, 60, 70, 80], [1] * 8, minutes=30, per_hour=500)
    buses = [bus.model_copy(update={"area": 1, "load_mw": 1}) for bus in case.network.buses[:1]]
    buses.append(case.network.buses[1].model_copy(update={"area": 1}))
    return operate(bare, replace(case, network=case.network.model_copy(update={"buses": buses})))


def wind(horizon, *values, name="wind"):
    return Forecast(horizon=horizon, available_mw={name: values})


def faults(operator, horizon):
    return [str(fault) for fault in operator.readiness(horizon).faults]


def test_a_run_takes_any_part_and_a_coarser_step_by_means(bare, operator):
    committed(bare, hours(0.5, 1.5, 30))
    committed(bare, hours(1.5, 3.5))
    assert outputs(bare) == [19, 29, 44, 64]


def test_a_patch_replaces_only_its_series_and_times_and_the_latest_wins(bare, operator):
    operator.patch_forecast(wind(hours(1, 3), 5, 6))
    operator.patch_forecast(wind(hours(2.5, 3, 30), 8, name="WIND"))
    (listed,) = operator.forecasts()
    assert listed.available_mw == {"wind": [1, 1, 5, 5, 6, 8, 1, 1]} and listed.load_mw
    assert committed(bare, None).horizon == hours(0, 4, 30)
    committed(bare, hours(0, 4))
    assert outputs(bare, "wind") == [1, 5, 7, 1]


def test_a_put_says_what_it_dropped_until_that_is_given_again(operator):
    for _ in range(2):
        operator.put_forecast(wind(hours(0, 4, 30), *[2] * 8))
        (dropped,) = operator.status().dropped
        assert (dropped.horizon, dropped.load, dropped.renewables) == (hours(0, 4, 30), ["1"], [])
    operator.patch_forecast(Forecast(horizon=hours(0, 4), load_mw={"1": [9] * 4}))
    assert operator.status().dropped == []


def test_a_series_that_covers_a_part_of_the_horizon_is_refused_by_name_and_time(bare, operator):
    operator.put_forecast(wind(hours(2, 3), 2))
    (fault,) = faults(operator, hours(0, 4))
    assert "load forecast, 1: it has no values from 2030-03-01 02:00 to 2030-03-01 03:00" in fault
    assert bare.run(hours(0, 4)).failure.code == "refused"
    assert operator.status().refusals[0].detail == fault
    assert faults(operator, hours(0, 2)) == faults(operator, hours(2, 3)) == []


@pytest.mark.parametrize(
    ("horizon", "state", "told"),
    [
        (hours(24, 26), "no-forecast", "not uploaded"),
        (hours(3, 5), "no-forecast", "not uploaded from 2030-03-01 04:00 to 2030-03-01 05:00"),
        (hours(0, 1, 15), "not-ready", "00:15 UTC lies inside a period"),
        (hours(0.25, 1.25), "not-ready", "00:15 UTC lies inside a period"),
    ],
)
def test_a_region_is_ready_only_for_what_its_inputs_cover(bare, operator, horizon, state, told):
    assert [one.state for one in (*bare.desk.regions(), *bare.desk.regions(hours(1, 3)))] == [
        "ready"
    ] * 2
    assert bare.desk.regions(horizon)[0].state == state
    assert told in faults(operator, horizon)[0] and told in bare.run(horizon).failure.message


def test_uploads_that_touch_make_one_horizon(bare, operator):
    operator.patch_forecast(Forecast(horizon=hours(4, 5), load_mw={"1": [90]}))
    assert "renewables forecast, wind" in faults(operator, hours(3, 5))[0]
    operator.patch_forecast(wind(hours(4, 5), 3))
    committed(bare, hours(3, 5))
    assert outputs(bare) == [74, 87]
    assert [one.horizon for one in operator.forecasts()] == [hours(4, 5), hours(0, 4, 30)]


@pytest.mark.parametrize(
    ("patch", "told"),
    [
        (wind(hours(0, 1), 5, name="wnd"), "no unit 'wnd'"),
        (Forecast(horizon=hours(0, 1), load_mw={"area:1": [5]}), "outranks the total"),
    ],
)
def test_a_bad_patch_changes_nothing(operator, patch, told):
    before = operator.forecasts(), operator.audit()
    with pytest.raises(InputError, match=told):
        operator.patch_forecast(patch)
    assert (operator.forecasts(), operator.audit()) == before


def test_pruning_never_uncovers_an_older_upload(operator):
    operator.put_forecast(Forecast(horizon=hours(0, 1), load_mw={"1": [7]}))
    with time_machine.travel(hour(2)):
        assert operator.prune().removed["forecasts"] == 0
    with time_machine.travel(hour(4)):
        assert operator.prune().removed["forecasts"] == 2


@pytest.mark.parametrize(
    ("day", "clock"),
    [("2030-03-31", [0, 1, *range(3, 24)]), ("2030-10-27", [0, 1, 2, *range(2, 24)])],
)
def test_days_of_23_and_25_hours_are_patched_and_run(bare, operator, day, clock):
    table = "time,1\n" + "".join(f"{day} {at:02}:00,{row}\n" for row, at in enumerate(clock))
    url, files = (
        f"{operator.url}/v1/forecasts?timezone=Europe/Berlin",
        {"load": ("load.csv", table)},
    )
    assert bare.http.patch(url, files=files).json() == {"obstacle": None, "outdated": []}
    run = committed(bare, None)
    supply_mw = map(sum, zip(*operator.dispatch(run.id).output_mw.values(), strict=True))
    assert list(supply_mw) == pytest.approx(range(len(clock)))


def test_a_measurement_is_read_from_the_latest_row_of_a_table(bare, operator):
    table = "time,coal (MW)\n2030-03-01 00:15,7\n2030-03-01 00:14:50,\n2030-03-01 00:10,5\n"
    url = f"{operator.url}/v1/measurement"
    bare.http.put(url, files={"file": ("scada.csv", table)}).raise_for_status()
    with pytest.raises(InputError, match="no unit 'oil'"):
        operator.put_measurement(Measurement(at=hour(0), output_mw={"oil": 1}))
    assert bare.http.get(url).json() == {"at": "2030-03-01T00:15:00Z", "output_mw": {"coal": 7}}


def test_what_is_in_force_is_checked_piece_by_piece_or_said_to_be_unchecked(bare):
    case = pair([100] * 4, per_hour=500)
    operator = operate(bare, case)
    committed(bare, None)
    operator.put_forecast(Forecast(horizon=hours(3, 4)))
    standing = operator.patch_forecast(Forecast(horizon=hours(1, 2), load_mw={"1": [900]}))
    assert (standing.obstacle.start, standing.unchecked) == (hour(1), None)
    operator.put_forecast(Forecast(horizon=hours(0, 4), load_mw={"7": [100] * 4}))
    standing = operator.status().in_force
    assert standing.obstacle is None and standing.unchecked.startswith("from 2030-03-01 00:00 UTC")
