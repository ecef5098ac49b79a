"""The loss of a branch or tie: worked by hand, against brute force, and through the services."""

import json
import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from tests.support import oracle
from tests.support.harness import with_json
from tests.support.in_process import Run, coordinate
from tests.support.operation import as_released, committed, corridor, hour, hours, operate, outage
from tests.support.random_cases import (
    quirks,
    random_case,
    with_a_meshed_export,
    with_contingencies,
    with_outages,
)
from tieline.errors import InfeasibleError
from tieline.messages.contingencies import Contingencies
from tieline.messages.grid import Forecast
from tieline.messages.security import ExchangeQuestion
from tieline_agent.model.security import pairs
from tieline_coordinator.runs import rounds
from tieline_study.case.split import split
from tieline_study.result.tables import Tables
from tieline_study.scheduling.central import solve_central

NOISE_MWH = 1e-3
SEEDS = 70


def export_mw(run):
    return pytest.approx(np.add(*run.schedule.flow_mw.values()).tolist(), abs=1e-3)


BY_HAND = {
    "nothing": ((), 100),
    "a neighbour's branch": (("canary-line",), 60),
    "a tie": (("a",), 60),
    "an own branch": (("canary-far",), 60),
    "a loss that relieves": (("canary-twin", "b"), 100),
    "a spur": (("canary-spur",), 100),
    "all": (("all",), 60),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_the_export_is_that_worked_by_hand_in_one_exchange(bare, name):
    listed, expected_mw = BY_HAND[name]
    operate(bare, corridor(*listed))
    run = committed(bare, None)
    assert (export_mw(run), run.exchanges) == ([expected_mw] * 2, 1)
    assert solve_central(corridor(*listed)).curtailment_mwh == pytest.approx(240 - 2 * expected_mw)
    assert bool(run.contingencies) == bool(listed)


def test_each_operator_sees_its_own_limits_and_the_desk_only_counts(bare):
    operate(bare, corridor("canary-line", "canary-spur", "b"))
    run = committed(bare, None)
    assert run.contingencies.model_dump() == {"covered": 2, "not_covered": 1}
    assert run.regions["2"].contingencies.covered == 0
    owner, other = (bare.operators[name].dispatch(run.id).contingencies for name in "12")
    assert (owner.covered, other.covered) == (["canary-line", "b"], ["b"])
    assert [one.model_dump() for one in owner.not_covered] == [
        {"id": "canary-spur", "cause": "splits", "periods": [0, 1]}
    ]
    assert [(one.period, one.branch, one.lost, one.limit_mw) for one in other.highest] == [
        (period, "canary-weak", None, 60) for period in (0, 1)
    ]
    assert other.highest[0].flow_mw == pytest.approx(60, abs=1e-3)
    assert (owner.highest[0].lost, abs(owner.highest[0].flow_mw)) in [
        (lost, pytest.approx(60, abs=1e-3)) for lost in owner.covered
    ]


def test_one_end_of_a_tie_is_enough_to_list_it(bare):
    operate(bare, corridor()).put_contingencies(Contingencies(branches=["a"]))
    run = committed(bare, None)
    assert export_mw(run) == [60, 60]
    assert bare.operators["2"].dispatch(run.id).contingencies.highest[0].lost == "a"


def test_a_percentage_stands_in_only_for_a_missing_emergency_rating(bare):
    operate(bare, corridor("canary-line", emergency_mw=None))
    assert export_mw(committed(bare, None)) == [50, 50]
    bare.operators["2"].put_contingencies(Contingencies(emergency_percent=140))
    assert export_mw(committed(bare, None)) == [70, 70]
    bare.operators["2"].put_network(split(corridor()).regions["2"].network)
    assert export_mw(committed(bare, None)) == [60, 60]


def test_planned_outages_change_what_is_covered_and_cap_the_emergency_rating(bare):
    planned = outage("canary-twin", 1, 2), outage("canary-weak", 2, 3, 40)
    operate(bare, corridor("canary-line", periods=3, outages=planned))
    run = committed(bare, None)
    assert export_mw(run) == [60, 120, 40]
    (loss,) = bare.operators["1"].dispatch(run.id).contingencies.not_covered
    assert (loss.id, loss.periods) == ("canary-line", [1])


@pytest.mark.parametrize("cause", ["released", "grouped"])
def test_a_region_that_cannot_do_it_fails_the_run_by_its_name(bare, cause):
    operate(bare, corridor("canary-line"))
    if cause == "released":
        as_released(bare, "2")
    failure = bare.run(methods={"2": "grouped"} if cause == "grouped" else {}).failure
    assert (failure.code, failure.regions) == ("not-secure", ["2"])
    assert "the contingencies that region 1 lists" in failure.message
    assert not bare.operators["1"].schedules()


def test_a_released_coordinator_gets_no_vertices_that_ignore_the_list(bare):
    operator = operate(bare, case := corridor("canary-line"))
    ties, horizon = (
        [one.model_dump() for one in split(case).ties],
        hours(0, 2).model_dump(mode="json"),
    )
    request = {"id": "r-1", "region": "1", "horizon": horizon, "ties": ties}
    answer = bare.http.post(f"{operator.url}/v1/publications", json=request)
    assert answer.status_code == 409 and "lists contingencies" in answer.text


@pytest.mark.parametrize("step", ["shifts", "contests", "publications"])
def test_a_topology_that_changes_between_the_steps_fails_the_run(bare, step):
    operator = operate(bare, corridor("canary-line"))

    def change(request):
        if bare.is_for(request, "1", "POST") and request.url.path == f"/v1/{step}":
            operator.put_outages([outage("canary-twin", 0, 1)])

    bare.wire.on_request = change
    failure = bare.run().failure
    assert (failure.code, failure.regions) == ("conflict", ["1"])


@pytest.mark.parametrize(
    ("region", "loadings", "told"),
    [
        (
            "2",
            {"foreign": 1},
            "after a loss in another region, the emergency rating of canary-weak",
        ),
        ("1", {"own": 0}, "the flow on canary-line whose loss the other regions can withstand"),
        ("2", None, "loadings must come with the schedule"),
    ],
)
def test_each_region_checks_the_offer_itself(bare, region, loadings, told):
    operate(bare, corridor("canary-line"))

    def spoil(request):
        if bare.is_offer(request, region):
            body = json.loads(request.content)
            for side, value in (loadings or {}).items():
                body["loadings"][side] = dict.fromkeys(("least", "most"), [[value / 5]] * 2)
            return with_json(request, body if loadings else body | {"loadings": None})

    bare.wire.on_request = spoil
    assert bare.run().failure.regions == [region]
    assert told in bare.operators[region].status().refusals[0].detail
    assert {one.state for own in bare.operators.values() for one in own.schedules()} <= {
        "withdrawn"
    }


def test_the_diagnosis_names_the_loss_the_branch_and_the_mw_to_the_operator_alone(bare):
    """Gas gives 70 MW at most, so region 2 needs 80 MW."""
    operate(bare, corridor("canary-far", gas_mw=70))
    failure = bare.run().failure
    refusal = bare.operators["2"].status().refusals[0]
    assert (failure.code, failure.regions) == ("refused", ["2"]) and "canary" not in failure.message
    told = "after the loss of canary-far, the emergency rating of canary-weak (60.00 MW) is "
    told += "exceeded by 20.00 MW"
    assert told in refusal.detail
    assert (refusal.blocks[0].kind, refusal.blocks[0].lost) == ("after-loss", "canary-far")


def test_a_conflict_across_the_border_is_told_to_both_sides(bare):
    operate(bare, corridor("canary-line", gas_mw=70))
    failure = bare.run().failure
    assert failure.code == "unmatched" and "canary" not in failure.message
    owner, other = (bare.operators[name].status().refusals[0] for name in "12")
    assert "the flow on canary-line whose loss the other regions can withstand" in owner.detail
    assert "after a loss in another region, the emergency rating of canary-weak" in other.detail
    assert "canary-weak" not in owner.detail and "canary-line" not in other.detail
    assert other.blocks[0].excess_mw == pytest.approx(20, abs=0.01)


def test_a_run_carries_more_loadings_rather_than_fail(bare, monkeypatch):
    monkeypatch.setattr(rounds, "USUAL_LOADINGS", 0)
    operate(bare, corridor("canary-line"))
    assert export_mw(committed(bare, None)) == [60, 60]


def test_what_is_in_force_is_held_against_new_inputs(bare):
    operator = operate(bare, corridor(periods=3))
    committed(bare, None)
    obstacle = operator.put_contingencies(Contingencies(branches=["canary-line"])).obstacle
    assert "secure for the intact grid only" in obstacle.detail
    run = committed(bare, None)
    windier = Forecast(horizon=hours(0, 3), available_mw={"canary-wind": [130] * 3})
    standing = operator.patch_forecast(windier)
    assert (standing.obstacle, standing.outdated) == (None, [run.id])
    obstacle = operator.put_outages([outage("canary-spur", 2, 3)]).obstacle
    assert obstacle.start == hour(2) and "no longer known to withstand" in obstacle.detail
    assert [one.asks_for_run for one in bare.desk.regions()] == [True, False]
    assert export_mw(committed(bare, hours(1, 3))) == [60, 60]
    assert operator.status().in_force.obstacle is None


def test_a_run_that_looks_ahead_is_secure_too(bare):
    case = corridor("canary-line", periods=4)
    slow = case.network.units[1].model_copy(update={"ramp_up_mw_per_min": 0.5})
    network = case.network.model_copy(update={"units": [case.network.units[0], slow]})
    operate(bare, replace(case, network=network))
    run = committed(bare, hours(0, 2), rounds=1, gap=0)
    assert (export_mw(run), run.periods_ahead) == ([60, 60], 2)
    assert run.lower_bound_mwh <= 120 + NOISE_MWH


def test_questions_about_one_region_say_that_they_leave_contingencies_out(bare):
    operator = operate(bare, case := corridor("canary-line"))
    answer = operator.least_curtailment(ExchangeQuestion(import_mw={}, ties=split(case).ties))
    assert "intact grid only" in answer.warnings[0]


def worst_after_a_loss_mw(case, tables):
    """By brute force: a dense power flow without each branch, from the scheduled flows."""
    position = {bus.id: at for at, bus in enumerate(case.network.buses)}
    unit, base, worst = np.eye(len(position)), case.network.base_mva, -np.inf
    for period in range(case.forecast.horizon.periods):
        live = oracle.in_service(case, period)
        ends = {one.id: unit[position[one.from_bus]] - unit[position[one.to_bus]] for one in live}
        sent_mw = sum(ends[one.id] * tables.branch_flows[one.id][period] for one in live)
        for lost in oracle.covered_losses(case, period):
            left = [one for one in live if one is not lost]
            incidence = np.array([ends[one.id] for one in left])
            per_rad = np.array([base / (one.reactance_pu * one.tap) for one in left])
            shift_mw = per_rad * [one.shift_rad for one in left]
            matrix = incidence.T @ (per_rad[:, None] * incidence)
            angles = np.linalg.lstsq(matrix, sent_mw + shift_mw @ incidence, rcond=1e-12)[0]
            limits_mw = [oracle.emergency_mw(case, one, period) for one in left]
            worst = max(worst, *(abs(per_rad * (incidence @ angles) - shift_mw) - limits_mw))
    return worst


def drawn(seed):
    case = with_contingencies(random_case(seed, regions=2 + seed % 3, periods=1 + seed % 3), seed)
    if seed % 2:
        case = with_a_meshed_export(case, seed)
    return with_outages(case, seed) if seed % 3 == 2 else case


def test_on_random_interconnections_every_posted_schedule_withstands_every_loss(tmp_path):
    seen = Counter()
    for seed in range(SEEDS):
        case = drawn(seed)
        if (least := oracle.least_waste_mwh(case)) is None:
            with pytest.raises(InfeasibleError):
                solve_central(case)
            continue
        best = solve_central(case)
        assert oracle.waste_mwh(case, best) == pytest.approx(least, abs=NOISE_MWH), seed
        seen["feasible"] += 1
        most = 1 if seed % 5 == 4 else 64  # With so few carried, others count at any loading.
        try:
            result = coordinate(case, effort=0.3, repair=3, rounds=seed % 4 == 0, most=most)
        except InfeasibleError:
            assert most == 1, seed
            continue
        if result.outcome.unmatched:
            continue
        tables = Tables.of(case.network, result.dispatches, result.outcome.flow_mw)
        worst_mw = worst_after_a_loss_mw(case, tables)
        assert worst_mw <= 1e-3 and result.violations(case, tmp_path) == [], seed
        assert (result.outcome.lower_bound or 0) <= least + NOISE_MWH, seed
        reports = [one.contingencies for one in result.dispatches.values()]
        highest = [one for report in reports for one in report.highest if one.loading > 0.9999]
        seen.update(posted=1, binding=worst_mw > -0.01, outages=bool(case.outages), **quirks(case))
        seen.update(foreign=any(one.lost is None for one in highest))
        seen.update({one.cause for report in reports for one in report.not_covered})
    assert seen["posted"] >= max(0.4 * SEEDS, 0.85 * seen["feasible"]), seen
    wanted = "binding", "foreign", "outages", "splits", "hvdc", "several islands", "shifter"
    wanted += "shifter on a tie", "HVDC tie with losses", "unrated branch", "negative reactance"
    assert min(seen[one] for one in wanted) >= 2, seen


def test_pairs_beyond_the_limit_become_margins_that_are_as_secure(monkeypatch):
    monkeypatch.setattr(pairs, "MOST_PAIRS", 30)
    dearer = 0
    for case in map(drawn, range(SEEDS // 2)):
        if (least := oracle.least_waste_mwh(case)) is not None:
            try:
                best = solve_central(case)
            except InfeasibleError as error:
                assert "last check" not in str(error)
                continue
            assert worst_after_a_loss_mw(case, Tables.of(case.network, {"": best}, {})) <= 1e-3
            dearer += oracle.waste_mwh(case, best) > least + NOISE_MWH
    assert dearer


def test_the_brute_force_check_fails_a_schedule_for_the_intact_grid():
    intact, case = Run(corridor()).settle(), corridor("canary-line")
    tables = Tables.of(case.network, intact.dispatches, intact.outcome.flow_mw)
    assert worst_after_a_loss_mw(case, tables) == pytest.approx(40, abs=1e-3)


def test_a_large_request_does_not_stop_the_next_one_on_its_connection(bare):
    operator = operate(bare, case := corridor())
    asked = {"region": "1", "ties": [one.model_dump() for one in split(case).ties]}

    def late(body):
        """The server stops reading when it has much in hand, and goes on while it computes."""
        time.sleep(0.05)
        yield body

    for number, span in enumerate([(0, 2), (0, 1), (1, 2)]):
        horizon = hours(*span).model_dump(mode="json")
        own = {"id": f"r-{number}", "horizon": horizon}
        body = json.dumps(asked | own).encode() + b" " * 70_000
        headers = {"Content-Type": "application/json", "Content-Length": str(len(body))}
        url = f"{operator.url}/v1/publications"
        assert bare.http.post(url, content=late(body), headers=headers).status_code == 200
