"""What the commands say about cases at the edge of the model, each worked by hand."""

import json
from datetime import UTC, datetime

import pytest

from tieline.messages.grid import Branch, Bus, Forecast, Link, Network, PolynomialCost, Unit
from tieline.messages.horizon import Horizon
from tieline_study.audit.checks import audit
from tieline_study.case.data import read_case_data
from tieline_study.case.files import write_forecast, write_text

HOUR = Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=60, periods=1)


def write(folder, wind_mw=None, **parts):
    write_text(folder / "case/network.json", Network(**parts).model_dump_json())
    available = {"wind": [wind_mw]} if wind_mw else {}
    write_forecast(folder / "case", Forecast(horizon=HOUR, available_mw=available))


def corridor(folder, gas_mw):
    """Twenty lines of 5 MW, then twenty unrated ones, bring wind to 300 MW of load."""
    ends = [(1, 2, 5.0)] * 20 + [(2, 3, None)] * 20 + [(3, 4, 10.0)]
    branches = [
        Branch(id=f"L{row}", from_bus=one, to_bus=other, reactance_pu=0.1, rating_mw=rating)
        for row, (one, other, rating) in enumerate(ends, start=1)
    ]
    buses = [Bus(id=1), Bus(id=2), Bus(id=3, load_mw=300), Bus(id=4, area=2)]
    units = [Unit(id="wind", bus=1, max_mw=350), Unit(id="gas", bus=3, max_mw=gas_mw)]
    write(folder, 350, buses=buses, units=units, branches=branches)


def test_unrated_branches_hide_no_overload_from_check(call, tmp_path):
    corridor(tmp_path, gas_mw=50)
    ended = call("check", "case")
    assert ended.status == 1 and "(5.00 MW) is exceeded by 7.00 MW" in ended.err


def test_unrated_branches_hide_no_overload_from_a_run(start, tmp_path):
    corridor(tmp_path, gas_mw=300)
    assert start("run", "case", "--out", "out").wait().status == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["curtailment_mwh"], summary["exchanges"]) == (pytest.approx(250), 1)


def test_load_with_no_unit_at_all_cannot_be_served(call, tmp_path):
    write(tmp_path, buses=[Bus(id=1, load_mw=35)])
    ended = call("central", "case")
    assert ended.status == 1 and "35.00 MW" in ended.err


def test_a_region_with_load_only_cannot_stand_alone(call, tmp_path):
    buses = [Bus(id=1), Bus(id=2, area=2, load_mw=35)]
    tie = Branch(id="tie", from_bus=1, to_bus=2, reactance_pu=0.1)
    write(tmp_path, buses=buses, units=[Unit(id="gas", bus=1, max_mw=50)], branches=[tie])
    assert "With ties open: infeasible" in call("central", "case").out


def test_central_says_that_segments_overstate_a_quadratic_cost(call, tmp_path):
    """45 MW cost 1,012.50. The secant from 40 to 50 MW gives 12.50 more."""
    gas = Unit(id="gas", bus=1, max_mw=80, cost=PolynomialCost(quadratic=0.5))
    write(tmp_path, buses=[Bus(id=1, load_mw=45)], units=[gas])
    printed = call("central", "case", "--objective", "cost").out
    assert "at a cost of 1,025.00" in printed and "overstate costs by 12.50 at most" in printed


@pytest.mark.parametrize("regions", [1, 2])
@pytest.mark.parametrize("command", ["run", "central"])
def test_power_from_a_backward_link_is_told_and_audited(command, regions, call, start, tmp_path):
    cable = Link(id="cable", from_bus=2, to_bus=1, min_mw=-99, max_mw=99, loss_share=0.25)
    buses = [Bus(id=1), Bus(id=2, area=regions, load_mw=80)]
    write(tmp_path, 70, buses=buses, units=[Unit(id="wind", bus=1, max_mw=70)], links=[cable])
    assert "Note: a lossy HVDC link makes power" in call("check", "case").out
    assert "20.00 MWh is made" in start(command, "case", "--out", "out").wait().err
    summary = json.loads((path := tmp_path / "out/summary.json").read_text())
    assert summary["hvdc"] == pytest.approx({"lost_mwh": 0, "burnt_mwh": 0, "made_mwh": 20})
    assert "20.00 MWh is made" in summary["warnings"][0]
    summary["hvdc"]["made_mwh"] = 0
    path.write_text(json.dumps(summary))
    (violation,) = audit(read_case_data(tmp_path / "case"), tmp_path / "out").violations
    assert "the links make 20.000 MWh" in violation


def test_a_study_takes_regions_with_names(start, tmp_path):
    buses = [Bus(id=1, region="Nord"), Bus(id=2, region="Süd 2", load_mw=35), Bus(id=3, area=7)]
    ties = [Branch(id=f"T{bus}", from_bus=1, to_bus=bus, reactance_pu=0.1) for bus in (2, 3)]
    gas = Unit(id="gas", bus=2, max_mw=80, cost=PolynomialCost(quadratic=0.5))
    units = [Unit(id="wind", bus=1, max_mw=70), gas]
    write(tmp_path, 20, buses=buses, units=units, branches=ties)
    options = "--scenarios", 2, "--objective", "cost", "--no-plots", "--keep"
    ended = start("study", "case", "--out", "out", *options).wait()
    assert ended.status == 0 and "2 secure" in ended.out and "overstate costs" in ended.out
    assert read_case_data(tmp_path / "out/scenarios/001").network.buses == buses
