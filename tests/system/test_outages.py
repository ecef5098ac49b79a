"""Outages: worked by hand, against the oracle, and through the services."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.support.in_process import Run, coordinate
from tests.support.operation import as_released, committed, hour, hours, operate, outage, pair
from tests.support.oracle import central_optimum, least_waste_mwh, waste_mwh
from tests.support.random_cases import random_case, with_costs, with_outages
from tieline.errors import InfeasibleError, InputError
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline.messages.objective import Objective
from tieline.messages.outages import Outage
from tieline_agent.capability import SecurityRegion
from tieline_agent.verification.verify import verify
from tieline_study.audit.checks import audit_tables
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.scheduling.central import central_result, solve_central

NOISE_MWH = 1e-3
SEEDS = 40


def ring(*outages):
    """Wind at bus 1 of region 1 feeds 200 MW of load at bus 3 of region 2.

    It goes over tie a, and over the secret line to bus 2 and on over tie b. All have one reactance
    and 60 MW, so a takes two thirds: 90 MW in all. Either way alone carries 60 MW.
    """
    ends = {"a": (1, 3), "secret-line": (1, 2), "b": (2, 3)}
    network = Network(
        buses=[Bus(id=1), Bus(id=2), Bus(id=3, area=2, load_mw=200)],
        units=[Unit(id="secret-wind", bus=1, max_mw=200), Unit(id="gas", bus=3, max_mw=200)],
        branches=[
            Branch(id=id, from_bus=one, to_bus=other, reactance_pu=0.1, rating_mw=60)
            for id, (one, other) in ends.items()
        ],
    )
    forecast = Forecast(horizon=hours(0, 3), available_mw={"secret-wind": [200] * 3})
    return CaseData(network, forecast, outages=outages)


def flows(run):
    return {tie: pytest.approx(mw, abs=1e-3) for tie, mw in run.schedule.flow_mw.items()}


BY_HAND = {
    "a tie": (outage("a", 1, 2), {"a": [60, 0, 60], "b": [30, 60, 30]}),
    "a derated tie": (outage("a", 0.9, 1.1, 20), {"a": [20, 20, 60], "b": [10, 10, 30]}),
    "an island comes and goes": (outage("secret-line", 1, 2), {"a": [60] * 3, "b": [30, 0, 30]}),
    "a derated line": (outage("secret-line", 2, 9, 5), {"a": [60, 60, 10], "b": [30, 30, 5]}),
    "a derated plant": (outage("secret-wind", -1, 1, 30), {"a": [20, 60, 60], "b": [10, 30, 30]}),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_flows_are_those_worked_by_hand_and_only_ties_are_named(bare, name):
    one, expected = BY_HAND[name]
    operate(bare, ring(one))
    run = committed(bare, None)
    assert (flows(run), run.exchanges) == (expected, 1)
    assert run.curtailment_mwh == pytest.approx(solve_central(ring(one)).curtailment_mwh, abs=1e-3)
    assert [told.element for told in run.schedule.tie_outages] == ["a"] * (one.element == "a")
    assert not any(b"secret" in message.content for both in bare.wire.traffic for message in both)


def test_one_end_of_a_tie_is_enough_to_declare_it_out_even_to_a_released_neighbour(bare):
    operate(bare, ring()).put_outages([outage("a", 1, 2)])
    assert flows(committed(bare, None)) == BY_HAND["a tie"][1]
    as_released(bare, "2")
    bare.wire.traffic.clear()
    assert flows(committed(bare, None))["a"] == [60, 0, 60]
    assert not any(
        b"tie_outages" in one.content
        for one, _ in bare.wire.traffic
        if bare.is_for(one, "2", "POST")
    )


@pytest.mark.parametrize(("element", "told"), [("a", "does not say so"), ("secret-line", "newer")])
def test_a_released_coordinator_gets_no_vertices_that_it_would_misread(bare, element, told):
    case = ring(outage(element, 1, 2))
    operator, ties = operate(bare, case), [one.model_dump() for one in split(case).ties]
    request = {
        "id": "r-1",
        "region": "1",
        "horizon": hours(0, 3).model_dump(mode="json"),
        "ties": ties,
    }
    answer = bare.http.post(f"{operator.url}/v1/publications", json=request)
    assert answer.status_code == 409 and told in answer.text and "secret" not in answer.text


def test_the_operator_is_told_from_when_it_cannot_follow_and_the_desk_only_that_it_asks(bare):
    operator = operate(bare, ring())
    first = committed(bare, None)
    assert operator.put_outages([outage("secret-line", 5, 6)]).outdated == []
    standing = operator.add_outages([outage("secret-line", 2, 3, 40)])
    assert (standing.obstacle, standing.outdated) == (None, [first.id])
    assert not any(one.asks_for_run for one in bare.desk.regions())

    obstacle = operator.add_outages([outage("secret-line", 1.5, 3, 25)]).obstacle
    assert (obstacle.schedule_id, obstacle.start) == (first.id, hour(1))
    assert (
        "derated limit of branch secret-line (25.00 MW) is exceeded by 5.00 MW" in obstacle.detail
    )
    assert operator.status().in_force.obstacle == obstacle
    assert [one.asks_for_run for one in bare.desk.regions()] == [True, False]
    assert not any(b"secret" in answer.content for _, answer in bare.wire.traffic)

    committed(bare, hours(1, 3))
    assert not any(one.asks_for_run for one in bare.desk.regions())
    calm = Forecast(horizon=hours(2, 3), available_mw={"secret-wind": [10]})
    assert operator.patch_forecast(calm).obstacle.start == hour(2)


def test_an_outage_that_comes_during_a_run_fails_it(bare):
    operator = operate(bare, ring())

    def trip(request):
        if bare.is_offer(request, "1"):
            operator.put_outages([outage("secret-line", 0, 1)])

    bare.wire.on_request = trip
    assert bare.run().failure.code == "conflict"


def test_a_bad_outage_changes_nothing(bare):
    operator = operate(bare, ring(outage("a", 0, 1)))
    held = operator.outages()
    table = b"element,start,end\nb,2030-03-01,2030-03-02\ngas,2030-03-01,2030-03-02\n"
    with pytest.raises(InputError, match="row 3: there is no unit, branch or tie 'gas'"):
        operator.upload_outages(table, "outages.csv")
    assert operator.outages() == held and held[0].kind == "tie"


def test_the_diagnosis_names_an_island_that_an_outage_cuts_off():
    case = ring(outage("a", 1, 2), outage("b", 1, 2), outage("gas", 1, 2, 150))
    with pytest.raises(InfeasibleError, match=r"period 1 .* island of bus 3, .* by 50.00 MW"):
        solve_central(case)


def test_the_operators_questions_honour_outages_and_the_shape_refuses_them_by_name():
    parts = split(ring(outage("secret-line", 1, 2)))
    own = parts.regions["1"]
    region = SecurityRegion(own.network, own.border, own.forecast, parts.ties, own.outages)
    assert region.limits().interfaces["2"].least_import_mw == pytest.approx([-120, -60, -120])
    with pytest.raises(InputError, match="outages: they change the topology"):
        region.shape()


def test_the_grouped_method_gives_way_where_the_topology_changes(bare):
    operate(bare, ring(outage("secret-line", 1, 2)))
    run = committed(bare, None, method="grouped")
    assert flows(run) == BY_HAND["an island comes and goes"][1]
    assert [one.split(",")[0] for one in run.warnings] == ["region 1 published per tie"]


@pytest.mark.parametrize("name", BY_HAND)
def test_the_audit_refuses_a_schedule_that_ignores_an_outage(name):
    intact = central_result(ring())
    found = audit_tables(ring(BY_HAND[name][0]), intact.tables, intact.summary.model_dump())
    assert found.violations


def test_the_audit_and_the_central_solve_keep_a_ties_ramp():
    case = pair([100] * 3, [0, 100, 100], per_hour=500)
    slow, free = replace(case, tie_ramps={"tie": 0.5}), central_result(case)
    assert central_result(slow).tables.tie_flows["tie"] == pytest.approx([0, 30, 60])
    (violation,) = audit_tables(slow, free.tables, free.summary.model_dump()).violations
    assert violation.startswith("tie ramp: tie changes beyond its limit by 70.000 MW")


def drawn(seed):
    return with_outages(random_case(seed, regions=2 + seed % 3, periods=3 + seed % 2), seed)


def test_on_random_interconnections_every_posted_schedule_is_secure(tmp_path):
    seen = Counter()
    for seed in range(SEEDS):
        case = drawn(seed)
        if (least := least_waste_mwh(case)) is None:
            with pytest.raises(InfeasibleError):
                solve_central(case)
            continue
        assert waste_mwh(case, solve_central(case)) == pytest.approx(least, abs=NOISE_MWH), seed
        result = coordinate(
            case, effort=0.4, repair=3, rounds=seed % 4 == 0, grouped="2" * (seed % 3 == 0)
        )
        seen["feasible"] += 1
        if not result.outcome.unmatched:
            assert result.violations(case, tmp_path) == [], seed
            assert (result.outcome.lower_bound or 0) <= least + NOISE_MWH, seed
            seen.update(posted=1, ramps=bool(case.tie_ramps))
            seen.update({one.kind for own in split(case).regions.values() for one in own.outages})
    assert seen["posted"] >= max(0.3 * SEEDS, 0.9 * seen["feasible"]), seen
    assert min(seen[kind] for kind in ("unit", "branch", "tie", "ramps")) >= 3, seen


def test_a_unit_that_is_out_costs_nothing(tmp_path):
    objective, checked = Objective(kind="cost"), 0
    for seed in range(16):
        case = with_costs(random_case(seed, regions=2), seed)
        units = [unit for unit in case.network.units if unit.cost][:1]
        times = {"start": case.forecast.horizon.times[1], "end": case.forecast.horizon.times[2]}
        case = replace(case, outages=[Outage(element=unit.id, **times) for unit in units])
        lossy = any(link.loss_share for link in case.network.links)  # The LPs price those losses.
        if not lossy and (best := central_optimum(case, objective)) is not None:
            assert central_result(case, objective).summary.cost == pytest.approx(best, rel=1e-6)
            checked += 1
    assert checked >= 3


def test_published_points_pass_the_second_solver_only_with_their_outages():
    verdicts = Counter()
    for seed in range(12):
        if least_waste_mwh(case := drawn(seed)) is None:
            continue
        parts = split(case)
        for name, publication in Run(case, effort=0.3).publications.items():
            own = parts.regions[name]
            documents = own.network, own.border, own.forecast, parts.ties, publication
            assert verify(*documents, samples=10, outages=own.outages).feasible == 10, seed
            verdicts[bool(own.outages and verify(*documents, samples=10).failures)] += 1
    assert verdicts[True] >= 2
