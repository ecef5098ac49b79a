"""The paper's comparators agree with ours where they should, and its checks can fail."""

import json
from datetime import date

import pytest

from benchmarks.cases import rts
from benchmarks.paper import regions
from benchmarks.paper.agreement import SAME_MW, reaches_mw
from benchmarks.paper.judge import Judge
from benchmarks.paper.literal import coordinate_literally
from benchmarks.paper.vertices import sample_blocks, search_blocks
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline_study.case.data import CaseData

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", regions.TINY)
def test_every_comparator_finds_our_region_where_ours_is_exact(name):
    reach = reaches_mw(regions.TINY[name](), 8)
    for method in ("M2", "M3", "M5"):
        assert reach[method] == pytest.approx(reach["M1"], abs=SAME_MW), method


def test_with_binding_ramps_the_comparators_agree_on_a_region_that_holds_ours():
    reach = reaches_mw(regions.RAMPED(), 6)
    for method in ("M2", "M3"):
        assert reach[method] == pytest.approx(reach["M5"], abs=SAME_MW), method
    assert (reach["M1"] <= reach["M5"] + SAME_MW).all()
    assert (reach["M1"] < reach["M5"] - 1).any()


def test_only_ramps_between_blocks_are_broken():
    subject = regions.RAMPED()
    apart, together = (search_blocks(subject.system(), length) for length in (1, 2))
    assert sample_blocks(subject, apart, 50)["infeasible"] > 0
    assert sample_blocks(subject, together, 50)["infeasible"] == 0


def two_areas(*ties):
    """Wind at bus 1 of area 1, and load at bus 3 of area 2. All reactances are equal."""
    lines = [
        Branch(id=f"L{near}{far}", from_bus=near, to_bus=far, reactance_pu=0.1, rating_mw=80)
        for near, far in ((1, 2), *ties)
    ]
    network = Network(
        buses=[Bus(id=1), Bus(id=2), Bus(id=3, area=2, load_mw=90)],
        units=[Unit(id="W", bus=1, max_mw=200), Unit(id="G", bus=3, max_mw=100)],
        branches=lines,
    )
    horizon = regions.FOUR_TIES().forecast.horizon
    return CaseData(network, Forecast(horizon=horizon, available_mw={"W": [200]}))


def test_the_judge_holds_flows_to_the_loop_the_limits_and_the_angles():
    judge = Judge(two_areas((1, 3), (2, 3)))
    assert judge.dispatchable(0, {"L13": 60, "L23": 30})
    assert judge.dispatchable(0, {"L13": 60, "L23": 30}, {1: 0, 3: -0.06})
    assert not judge.dispatchable(0, {"L13": 60, "L23": 30}, {1: 0, 3: 0})
    assert not judge.dispatchable(0, {"L13": 45, "L23": 45})
    assert not judge.dispatchable(0, {"L13": 70, "L23": 35})


def test_pinned_references_stop_the_literal_coordination_from_using_a_free_tie():
    case = two_areas((2, 3))
    [posted] = coordinate_literally(case)
    assert posted.flow_mw == pytest.approx({"L23": 0}, abs=1e-6)
    assert Judge(case).dispatchable(0, posted.flow_mw, posted.angle_rad)
    assert Judge(case).dispatchable(0, {"L23": 80})


def test_the_literal_coordination_fails_in_hours_that_ours_dispatches():
    from benchmarks.paper.days import LITERAL, OURS, verdicts

    found = verdicts(rts(date(2020, 3, 11), periods=2).case)
    assert found[LITERAL] != [True, True]
    assert [found[method] for method in OURS] == [[True, True]] * 2


def test_a_method_over_the_cap_is_reported_as_unfinished():
    from benchmarks.paper.methods import capped

    row = {}
    assert capped("M5", regions.RAMPED(), 0.01, row) is None
    assert (row["finished"], row["reached"]) == ("no", "no step completed")


def test_the_command_writes_the_nine_bus_tables_and_the_figure(tmp_path):
    from benchmarks.paper.__main__ import main

    assert main(["--out", str(tmp_path), "--parts", "nine-bus", "--samples", "40"]) == 0
    tables = json.loads((tmp_path / "results.json").read_text())["tables"]
    assert [row["feasible"] == 40 for row in tables["Table 1: two periods"]] == [True, True, False]
    assert [row["feasible"] for row in tables["Table 2: four ties in two groups"]] == [40, 40]
    assert (tmp_path / "fig2.png").read_bytes().startswith(b"\x89PNG")
