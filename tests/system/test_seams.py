"""Runs join what is in force before and after them. All figures are worked by hand."""

from dataclasses import replace

import httpx
import pytest

from tests.support.harness import until
from tests.support.operation import committed, hour, hours, operate, outage, outputs, pair
from tieline.messages.grid import Forecast, Measurement
from tieline.messages.runs import RunRequest
from tieline_agent.api.discretion import REFUSAL


def wind(world, horizon, values):
    return world.operators["2"].patch_forecast(
        Forecast(horizon=horizon, available_mw={"wind": values})
    )


def test_runs_of_three_hours_every_two_let_a_cheap_unit_climb_steadily(bare):
    operate(bare, pair([100] * 7, initial_mw=0))
    for first in (0, 2, 4):
        committed(bare, hours(first, first + 3))
    assert outputs(bare) == [10, 20, 30, 40, 50, 60, 70]


def test_a_step_between_periods_of_unlike_lengths_is_that_between_their_middles(bare):
    operate(bare, pair([100] * 12, minutes=15, per_hour=12, initial_mw=0))
    committed(bare, hours(0, 1))
    committed(bare, hours(1, 1.5, 15))
    committed(bare, hours(1.5, 2.5, 30))
    assert outputs(bare) == [12, 19.5, 22.5, 27, 33]


def test_a_run_leads_into_the_schedule_after_it(bare):
    operate(bare, pair([100] * 5, initial_mw=100))
    committed(bare, hours(0, 5))
    wind(bare, hours(0, 5), [100] * 5)
    run = committed(bare, hours(1, 4))
    assert outputs(bare) == [100, 90, 80, 90, 100]
    assert run.curtailment_mwh == pytest.approx(260, abs=1e-3)


def test_measured_outputs_outrank_the_dispatch_in_force_while_they_are_recent(bare):
    operator = operate(bare, pair([100] * 4, initial_mw=0))
    committed(bare, hours(0, 2))
    operator.put_measurement(Measurement(at=hour(0.9), output_mw={"Coal": 55}))
    committed(bare, hours(1, 2))
    committed(bare, hours(2, 4))
    assert outputs(bare) == [10, 65, 75, 85]


def test_an_offer_starts_from_a_measurement_that_came_during_the_run(bare):
    operator = operate(bare, pair([100] * 2, initial_mw=0))

    def measure(request):
        if bare.is_offer(request, "1"):
            operator.put_measurement(Measurement(at=hour(0), output_mw={"coal": 30}))

    bare.wire.on_request = measure
    committed(bare, hours(0, 2))
    assert outputs(bare) == [40, 50]


@pytest.mark.parametrize(
    ("first", "seam", "words"),
    [
        (1, "start", "from its output before the horizon"),
        (0, "end", "to its output after the horizon"),
    ],
)
def test_a_seam_that_cannot_be_met_names_the_unit_and_the_mw(bare, first, seam, words):
    operator = operate(bare, pair([100] * 2))
    earlier = committed(bare, hours(0, 2))
    operator.patch_forecast(Forecast(horizon=hours(first, first + 1), load_mw={"1": [65]}))
    bare.register([tie.model_copy(update={"rating_mw": 5}) for tie in bare.desk.register().ties])
    assert bare.run(hours(first, first + 1)).failure.message == f"region 1: {REFUSAL}"
    refusal = operator.status().refusals[0]
    assert f"unit coal {words} (10.00 MW) is exceeded by 20.00 MW" in refusal.detail
    assert (refusal.blocks[0].name, refusal.blocks[0].seam) == ("coal", seam)
    assert operator.in_force(hour(first)).schedule.id == earlier.id


def test_the_operator_learns_of_a_seam_that_only_its_neighbour_could_have_met(bare):
    operator = operate(bare, pair([100] * 2))
    committed(bare, hours(0, 2))
    operator.patch_forecast(Forecast(horizon=hours(1, 2), load_mw={"1": [65]}))
    assert bare.run(hours(1, 2)).failure.code == "unmatched"
    (warning,) = operator.status().warnings
    assert (
        "coal from its output before the horizon (10.00 MW) is exceeded by 25.00" in warning.detail
    )


def test_a_run_looks_ahead_so_that_the_next_can_start(bare):
    """The wind ends at 2:00, and only coal can replace it. Each region alone sees no danger."""
    operate(bare, pair([100] * 4, [100, 100, 0, 0], gas_mw=0))
    assert committed(bare, hours(0, 2), look_ahead_minutes=0).curtailment_mwh < 1e-3
    assert bare.run(hours(2, 4)).state == "failed"

    run = committed(bare, hours(0, 2))
    assert (run.exchanges, run.periods_ahead, run.warnings) == (1, 2, [])
    assert len(run.schedule.flow_mw["tie"]) == 2
    refined = committed(bare, hours(0, 2), rounds=5)
    assert [refined.lower_bound_mwh, refined.curtailment_mwh] == pytest.approx([170] * 2, abs=0.02)
    committed(bare, hours(2, 4))
    assert outputs(bare) == [80, 90, 100, 100]
    url = f"{bare.desk.url}/v1/runs/{run.id}/publications"
    assert bare.http.get(url).json()["items"][0]["publication"]["horizon"]["periods"] == 2


def test_one_regions_forecast_is_enough_to_look_ahead(bare):
    operate(bare, pair([100] * 2, [100] * 2, gas_mw=0))
    wind(bare, hours(2, 3), [0])
    committed(bare, hours(0, 2), rounds=5)
    assert outputs(bare) == [80, 90]


def test_an_impossible_tomorrow_costs_only_the_look_ahead(bare):
    operate(bare, pair([100, 100, 900]))
    run = committed(bare, hours(0, 2))
    assert run.periods_ahead == 0 and "does not look ahead" in run.warnings[0]


def test_an_offer_is_refused_while_a_neighbour_is_in_doubt_or_once_it_has_changed(bare):
    operator, lost = operate(bare, pair([100] * 4, initial_mw=0)), [True]

    def lose_decisions(request):
        if lost and request.url.path.endswith("/decision") and bare.is_for(request, "1", "PUT"):
            raise httpx.ConnectError("lost")

    bare.wire.on_request = lose_decisions
    first = bare.desk.start_run(RunRequest(horizon=hours(0, 2)))
    assert "still undecided" in bare.run(hours(2, 4)).failure.message

    def deliver_before_the_offer(request):
        if bare.is_offer(request, "1"):
            lost.clear()
            until(lambda: operator.schedule(first.id).state == "committed")
        lose_decisions(request)

    bare.wire.on_request = deliver_before_the_offer
    assert "have changed since the publication" in bare.run(hours(2, 4)).failure.message
    committed(bare, hours(2, 4))
    assert outputs(bare) == [10, 20, 30, 40]


def test_a_unit_with_a_minimum_and_a_slow_ramp_gives_nothing_in_its_hour_out(bare):
    case = pair([100] * 3, min_mw=50, initial_mw=100)
    operate(bare, replace(case, outages=[outage("coal", 1, 2)]))
    for first in range(3):
        committed(bare, hours(first, first + 1))
    assert outputs(bare) == [100, 0, 100]


def test_a_unit_may_trip_and_come_back_early_beside_what_is_in_force(bare):
    operator = operate(bare, pair([100] * 5, min_mw=50, initial_mw=100))
    committed(bare, hours(0, 5))
    operator.put_outages([outage("coal", 0.5, 9)])
    committed(bare, hours(1, 4))
    assert outputs(bare) == [100, 0, 0, 0, 100]
    operator.put_outages([])
    committed(bare, hours(2, 3))
    assert outputs(bare) == [100, 0, 100, 0, 100]


def test_a_ties_ramp_holds_within_a_run_and_across_its_seams(bare):
    operate(bare, replace(pair([100] * 5, per_hour=500), tie_ramps={"tie": 20 / 60}))
    committed(bare, hours(0, 5))
    wind(bare, hours(0, 5), [100] * 5)
    committed(bare, hours(1, 4))
    flows = [one.flow_mw["tie"] for one in bare.desk.timeline(hour(0), hour(5)).periods]
    assert flows == pytest.approx([0, 20, 40, 20, 0], abs=1e-3)
    assert not any(b"ramp_mw" in request.content for request, _ in bare.wire.traffic)
