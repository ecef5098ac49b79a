"""Storage: worked by hand, across seams, against the oracle, and on a second solver."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support import oracle
from tests.support.in_process import Run, coordinate
from tests.support.operation import committed, hour, hours, operate, outage, pair, with_battery
from tests.support.random_cases import (
    lossless,
    random_case,
    with_contingencies,
    with_costs,
    with_outages,
    with_storage,
)
from tieline.errors import InfeasibleError, InputError
from tieline.messages.grid import Forecast, Measurement
from tieline.messages.objective import Objective
from tieline.outages import of_kind
from tieline_agent.model.region import Region
from tieline_agent.verification.verify import verify
from tieline_study.case.contingencies import NO_BORDER
from tieline_study.case.split import split
from tieline_study.scheduling.central import central_result, solve_central

BATTERY = "canary-battery"
NOISE_MWH = 2e-3
SEEDS = 40


def near(values):
    return pytest.approx(values, abs=1e-3)


def windy_night(load=(0, 0, 50, 50), wind=(80, 80, 0, 0), minutes=60, **battery):
    return with_battery(pair(list(load), list(wind), minutes, per_hour=1e4), **battery)


def test_one_regions_battery_takes_anothers_wind_into_the_evening(bare):
    """100 MWh of room take 125 MWh of wind, and give 90 MWh back."""
    case = windy_night(charge_mw=80, charge_efficiency=0.8, discharge_efficiency=0.9, final_mwh=0)
    operator = operate(bare, case)
    run = committed(bare, None)
    dispatch = operator.dispatch(run.id)
    assert (run.curtailment_mwh, run.exchanges) == (near(35), 1)
    assert dispatch.stored_mwh[BATTERY][1::2] == near([100, 0])
    assert sum(dispatch.output_mw[BATTERY][2:]) == near(90)
    assert sum(dispatch.output_mw["coal"]) == near(10)


def test_a_full_battery_hides_no_curtailment():
    lossy = {"charge_efficiency": 0.8, "discharge_efficiency": 0.8}
    case = windy_night([50], [100], initial_mwh=100, final_mwh=0, **lossy)
    assert central_result(case).summary.curtailment_mwh == near(50)
    assert coordinate(case).curtailment_mwh == near(50)


@pytest.mark.parametrize(("minutes", "stored_mwh"), [(60, 60), (15, 15)])
def test_a_quarter_hour_stores_a_quarter_as_much(minutes, stored_mwh):
    result = coordinate(windy_night([0, 0], [80, 0], minutes))
    assert result.dispatches["1"].stored_mwh[BATTERY] == near([stored_mwh] * 2)


def test_a_standing_loss_of_a_tenth_an_hour_leaves_nine_tenths_after_four_quarters():
    case = windy_night([0] * 4, [0] * 4, 15, initial_mwh=100, final_mwh=0, standing_loss=0.1)
    assert central_result(case).tables.stored[BATTERY][-1] == near(90)
    assert coordinate(case).dispatches["1"].stored_mwh[BATTERY][-1] == near(90)


@pytest.mark.parametrize("initial_mwh", [100, None], ids=["full at both ends", "cyclic"])
def test_a_battery_makes_room_before_the_wind_comes(initial_mwh):
    lossy = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
    case = windy_night((50, 50, 0, 0), (0, 0, 80, 80), initial_mwh=initial_mwh, **lossy)
    assert central_result(case).summary.curtailment_mwh == near(40)
    assert coordinate(case).curtailment_mwh == near(40)


def test_an_outage_keeps_the_energy_and_limits_both_directions():
    planned = outage(BATTERY, 0, 1), outage(BATTERY, 1, 3, 20)
    result = coordinate(replace(windy_night(), outages=planned))
    assert result.dispatches["1"].output_mw[BATTERY][:2] == near([0, -20])


def test_an_inflow_is_kept_while_there_is_room_and_is_never_published():
    case = windy_night([0, 0, 50], [0] * 3, charge_mw=0, final_mwh=0)
    case = replace(
        case, forecast=case.forecast.model_copy(update={"inflow_mw": {BATTERY: [70, 70, 0]}})
    )
    run = Run(case)
    dispatch = run.settle().dispatches["1"]
    assert (dispatch.stored_mwh[BATTERY], dispatch.spilled_mw[BATTERY]) == (
        near([70, 100, 50]),
        near([0, 40, 0]),
    )
    assert run.publications["1"].sums == [] != Run(windy_night()).publications["1"].sums


def fed(case, inflow_mw):
    inflow = {"inflow_mw": {BATTERY: inflow_mw}}
    return replace(case, forecast=case.forecast.model_copy(update=inflow))


def test_an_inflow_is_spilled_early_where_the_store_must_take_wind_later(tmp_path):
    case = fed(windy_night([0, 0], [0, 60], bus=2, discharge_mw=0, final_mwh=0), [70, 0])
    dispatch = (result := coordinate(case)).dispatches["2"]
    assert dispatch.stored_mwh[BATTERY] == near([40, 100])
    assert dispatch.spilled_mw[BATTERY] == near([30, 0])
    assert result.violations(case, tmp_path) == []


def test_its_cost_decides_whether_it_discharges_under_the_cost_objective():
    """Coal costs 10 a MWh."""
    for price, discharged_mwh in ((9, 100), (11, 0)):
        case = windy_night(final_mwh=0, cost_per_mwh=price)
        result = coordinate(case, Objective(kind="cost"))
        assert sum(result.dispatches["1"].output_mw[BATTERY][2:]) == near(discharged_mwh)
        assert result.achieved == pytest.approx(60 * 20 + 100 * min(price, 10), abs=0.01)


def test_the_diagnosis_names_a_final_level_that_cannot_be_reached(bare):
    operator = operate(bare, windy_night(charge_mw=20, final_mwh=100))
    assert bare.run().failure.code == "refused"
    told = f"the final level of storage unit {BATTERY} (100.00 MWh) is missed by 20.00 MWh"
    assert told in operator.status().refusals[0].detail


@pytest.mark.parametrize("how", ["switched off", "a released coordinator", "grouped"])
def test_storage_that_is_not_steered_follows_the_plans(bare, how):
    options = {"steered_stores": 0} if how == "switched off" else {}
    operate(bare, windy_night(bus=2), **options)

    def of_version_1(request):
        if how == "a released coordinator":
            del request.headers["Tieline-Version"]

    bare.wire.on_request = of_version_1
    run = committed(bare, None, method="grouped" if how == "grouped" else "per-tie")
    assert not any(b'"changes"' in answer.content for _, answer in bare.wire.traffic)
    assert max(bare.operators["2"].dispatch(run.id).stored_mwh[BATTERY]) == near(100)


def energy_in_force(operator):
    periods = operator.timeline(hour(0), hour(24)).periods
    return -np.cumsum([one.output_mw[BATTERY] * one.minutes / 60 for one in periods])


def test_an_intraday_run_starts_from_the_energy_in_force_and_leaves_what_the_evening_needs(bare):
    operator = operate(bare, windy_night((0, 0, 0, 0, 40, 40), (30, 50, 0, 0, 0, 0)))
    committed(bare, None)
    assert energy_in_force(operator) == near([30, 80, 80, 80, 40, 0])

    bare.operators["2"].patch_forecast(Forecast(horizon=hours(1, 2), available_mw={"wind": [0]}))
    run = committed(bare, hours(1, 2))
    assert operator.dispatch(run.id).initial_mwh == {BATTERY: near(30)}
    assert operator.dispatch(run.id).output_mw["coal"] == near([50])

    bare.operators["2"].patch_forecast(Forecast(horizon=hours(2, 3), available_mw={"wind": [50]}))
    assert committed(bare, hours(2, 3)).curtailment_mwh == near(30)
    assert energy_in_force(operator) == near([30, 80, 100, 100, 60, 20])
    # The day's own record of the energy at hour 5 is out of date by those 20 MWh.
    assert operator.dispatch(committed(bare, hours(5, 6)).id).initial_mwh == {BATTERY: near(60)}


def test_a_measured_energy_outranks_that_in_force(bare):
    operator = operate(bare, windy_night(final_mwh=0))
    committed(bare, None)
    with pytest.raises(InputError, match="more than its 100 MWh"):
        operator.put_measurement(Measurement(at=hour(2), stored_mwh={BATTERY: 101}))
    operator.put_measurement(Measurement(at=hour(2), stored_mwh={BATTERY: 30}))
    assert sum(operator.dispatch(committed(bare, hours(2, 4)).id).output_mw[BATTERY]) == near(30)


@pytest.mark.parametrize(("at", "start_mwh"), [(0, 70), (0.5, 55), (1.5, 25), (2, 10), (2.5, 30)])
def test_a_measured_energy_is_carried_to_the_start_by_the_outputs_in_force(bare, at, start_mwh):
    """The battery gains 30 MWh in each of two hours, and then gives 40 in the third."""
    operator = operate(bare, windy_night((0, 0, 40), (30, 30, 0), final_mwh=0))
    committed(bare, None)
    operator.put_measurement(Measurement(at=hour(at), stored_mwh={BATTERY: 10}))
    assert operator.dispatch(committed(bare, hours(2, 3)).id).initial_mwh == {
        BATTERY: near(start_mwh)
    }


def test_a_start_after_a_gap_says_what_the_last_schedule_left(bare):
    operator = operate(bare, windy_night(final_mwh=0))
    first = committed(bare, hours(0, 2))
    assert operator.dispatch(first.id).warnings == []
    (warning,) = operator.dispatch(committed(bare, hours(3, 4)).id).warnings
    assert "its initial 0 MWh" in warning and "left it 100.00 MWh" in warning


def test_a_rerun_of_the_evening_closes_a_cyclic_units_cycle_and_begins_no_other(bare):
    operator = operate(bare, windy_night(initial_mwh=None))
    committed(bare, None)
    for first in (2, 3):
        rerun = operator.dispatch(committed(bare, hours(first, 4)).id)
        assert rerun.stored_mwh[BATTERY][-1] == near(0)


def test_only_the_end_of_all_that_is_in_force_holds_the_final_level(bare):
    operator = operate(bare, windy_night([0] * 4, (0, 0, 50, 50), initial_mwh=50))
    committed(bare, None)
    committed(bare, hours(1, 2))
    operator.patch_forecast(Forecast(horizon=hours(0, 1), load_mw={"1": [50]}))
    assert operator.dispatch(committed(bare, hours(0, 1)).id).output_mw[BATTERY] == near([50])


def test_what_a_later_schedule_spills_need_not_be_kept_for_it(bare):
    case = fed(windy_night([0] * 3, [0] * 3, charge_mw=0, initial_mwh=100), [0, 30, 30])
    operator = operate(bare, case)
    committed(bare, None)
    operator.put_measurement(Measurement(at=hour(0), stored_mwh={BATTERY: 39}))
    assert bare.run(hours(0, 1)).failure.code == "refused"
    operator.put_measurement(Measurement(at=hour(0), stored_mwh={BATTERY: 40}))
    assert committed(bare, hours(0, 1)).exchanges == 1


def test_a_seam_that_the_energy_cannot_meet_is_told_to_the_operator(bare):
    operator = operate(bare, windy_night(final_mwh=0))
    committed(bare, None)
    operator.put_measurement(Measurement(at=hour(1), stored_mwh={BATTERY: 10}))
    assert bare.run(hours(1, 2)).failure.code == "refused"
    told = "least energy for the later schedules of storage unit"
    assert told in (detail := operator.status().refusals[0].detail) and "30.00 MWh" in detail


def test_a_rerun_of_a_lossy_battery_between_two_limits_is_no_worse(bare):
    """What follows takes the battery from full to empty, so the rerun must end on one level."""
    lossy = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9, "standing_loss": 0.01}
    case = windy_night(
        (0, 60, 0, 0, 60, 60), (90, 0, 90, 90, 0, 0), initial_mwh=50, final_mwh=0, **lossy
    )
    operate(bare, case)
    day = committed(bare, None)
    spilled_mw = bare.operators["2"].dispatch(day.id).curtailment_mw["wind"]
    for first, last in ((0, 6), (0, 3), (1, 2)):
        rerun = committed(bare, hours(first, last))
        assert rerun.exchanges == 1
        assert rerun.curtailment_mwh <= sum(spilled_mw[first:last]) + NOISE_MWH
        spilled_mw[first:last] = bare.operators["2"].dispatch(rerun.id).curtailment_mw["wind"]


def drawn(seed):
    case = random_case(
        seed, regions=2 + seed % 2, periods=2 + seed % 5, minutes=(60, 15, 120)[seed % 3]
    )
    case = with_outages(case, seed) if seed % 4 == 1 else case
    return with_storage(with_contingencies(case, seed) if seed % 5 == 2 else case, seed)


def form_of(*parts):
    """The choice of slopes, which the optimum depends on."""
    form = {}
    for own in parts:
        storage = Region(own.network, NO_BORDER, own.forecast, of_kind(own.outages, "unit")).storage
        form |= dict(zip(storage.ids, storage.discharging.T.tolist(), strict=True))
    return form


def test_on_random_interconnections_every_posted_schedule_can_be_carried_out(tmp_path):
    seen = Counter()
    for seed in range(SEEDS):
        case = drawn(seed)
        if (least := oracle.least_waste_mwh(case, discharging=form_of(case))) is None:
            with pytest.raises(InfeasibleError):
                solve_central(case)
            continue
        central_result(case)
        assert oracle.waste_mwh(case, solve_central(case)) == pytest.approx(least, abs=NOISE_MWH), (
            seed
        )
        grouped = "2" * (seed % 6 == 0 and not case.contingencies.any)
        levels = "widest" if seed % 7 == 3 else "plans"
        result = coordinate(
            case, effort=0.3, repair=3, rounds=seed % 2, grouped=grouped, levels=levels
        )
        seen["feasible"] += 1
        if not result.outcome.unmatched:
            assert result.violations(case, tmp_path) == [], seed
            least = oracle.least_waste_mwh(case, discharging=form_of(*split(case).regions.values()))
            assert (result.outcome.lower_bound or 0) <= least + NOISE_MWH, seed
            stores = case.network.storage
            seen.update(posted=1, inflow=bool(case.forecast.inflow_mw), n1=case.contingencies.any)
            seen.update(cyclic=any(one.initial_mwh is None for one in stores))
            seen.update(leaking=any(one.standing_loss for one in stores))
    assert seen["posted"] >= max(0.5 * SEEDS, 0.9 * seen["feasible"]), seen
    assert min(seen[kind] for kind in ("inflow", "n1", "cyclic", "leaking")) >= 2, seen


def test_costs_are_those_of_the_oracle(tmp_path):
    objective, checked = Objective(kind="cost"), 0
    for seed in range(8):
        case = with_storage(lossless(with_costs(random_case(seed, regions=2), seed)), seed)
        if (best := oracle.central_optimum(case, objective, discharging=form_of(case))) is not None:
            assert central_result(case, objective).summary.cost == pytest.approx(best, rel=1e-5)
            assert (
                coordinate(case, objective, effort=0.1, repair=3).violations(case, tmp_path) == []
            )
            checked += 1
    assert checked >= 4


def test_published_points_pass_the_second_solver_only_within_their_running_sums():
    failed_without = 0
    for seed in (0, 3, 4, 6, 8, 10):
        try:
            run, parts = Run(case := drawn(seed), effort=0.2), split(case)
        except InfeasibleError:
            continue
        for name, publication in run.publications.items():
            if publication.sums:
                own = parts.regions[name]
                documents = own.network, own.border, own.forecast, parts.ties
                assert verify(*documents, publication, samples=15).feasible == 15, seed
                bare = publication.model_copy(update={"sums": []})
                failed_without += bool(verify(*documents, bare, samples=15).failures)
    assert failed_without >= 2
