"""The triangle, by hand. Of P MW sent from bus 1 to bus 3, a third goes by bus 2, and the shifter
drives 10 MW backwards round the ring: L2 carries P/3 − 10 and L3 carries −2P/3 − 10."""

import json
import math

import pytest

from tieline.messages.grid import Bus, Forecast, Network, PiecewiseCost, PolynomialCost, Unit
from tieline_study.audit.checks import audit
from tieline_study.case.data import CaseData
from tieline_study.result.tables import Tables, clear_results, write_results
from tieline_study.scheduling.central import isolated, solve_central

FIRST, SECOND = "MW at 2020-01-01 00:00 UTC", "MW at 2020-01-01 00:30 UTC"
SECURE = {"G1": (70, 100), "G2": (30, 30), "L2": (10, 20), "L3": (-50, -70), "DC1": (10, 10)}


def write(folder, reported=30, summary=(), **changes):
    series = SECURE | changes
    for file, names in (("dispatch.csv", ["G1", "G2"]), ("tie_flows.csv", ["L2", "L3", "DC1"])):
        rows = [["time", *names]]
        for period, time in enumerate(["2020-01-01T00:00Z", "2020-01-01T00:30Z"]):
            rows.append([time, *(str(series[name][period]) for name in names)])
        (folder / file).write_text("\n".join(map(",".join, rows)))
    (folder / "summary.json").write_text(json.dumps(dict(summary, curtailment_mwh=reported)))
    return folder


def test_a_secure_schedule_passes(triangle, tmp_path):
    found = audit(triangle, write(tmp_path))
    assert found.violations == []
    assert found.curtailment_mwh == 30


@pytest.mark.parametrize(
    ("changes", "violation"),
    [
        ({"G1": (72, 100)}, f"balance: the island of bus 1 is oversupplied by 2.000 {FIRST}"),
        ({"DC1": (10, 8)}, f"balance: the island of bus 4 is undersupplied by 1.800 {SECOND}"),
        ({"G1": (101, 100)}, f"unit limit: G1 is above its maximum by 1.000 {FIRST}"),
        ({"G1": (-1, 100)}, f"unit limit: G1 is below its minimum by 1.000 {FIRST}"),
        ({"G2": (30, 75)}, f"unit limit: G2 is above its maximum by 5.000 {SECOND}"),
        ({"G2": (30, 7)}, f"unit limit: G2 is below its minimum by 3.000 {SECOND}"),
        ({"G2": (30, 61)}, f"ramp: G2 rises beyond its limit by 1.000 {SECOND}"),
        ({"G2": (47, 30)}, f"ramp: G2 falls beyond its limit by 2.000 {SECOND}"),
        ({"G2": (22, 30)}, f"ramp: G2 falls beyond its limit by 3.000 {FIRST}"),
        ({"G1": (70, 103), "G2": (30, 27)}, f"branch limit: L3 is overloaded by 2.000 {SECOND}"),
        ({"DC1": (24, 10)}, f"HVDC limit: DC1 is above its maximum by 4.000 {FIRST}"),
        ({"DC1": (4, 10)}, f"HVDC limit: DC1 is below its minimum by 1.000 {FIRST}"),
        ({"L2": (10.011, 20)}, f"tie schedule: L2 is off its schedule by 0.011 {FIRST}"),
        ({"reported": 29}, "gives 29.000 MWh, but the dispatch curtails 30.000 MWh"),
        ({"reported": math.nan}, "gives nan MWh"),
        ({"reported": None}, "summary.json: it must be JSON with a number"),
        ({"G2": (30, math.nan)}, "dispatch.csv, row 3, column 'G2': 'nan' is not a number"),
    ],
)
def test_each_kind_of_violation_is_named(triangle, tmp_path, changes, violation):
    assert violation in "\n".join(audit(triangle, write(tmp_path, **changes)).violations)


def test_a_miss_within_the_tolerance_passes(triangle, tmp_path):
    assert audit(triangle, write(tmp_path, L2=(10.009, 20))).violations == []


SQUARE = PolynomialCost(fixed=10, linear=2, quadratic=0.1)
PRICED = {"kind": "cost", "curtailment_price_per_mwh": 3}


@pytest.mark.parametrize(
    ("curve", "summary", "violation"),
    [
        (SQUARE, {"cost": 160}, ""),
        (SQUARE, {"cost": 250, "objective": PRICED}, ""),
        (SQUARE, {"cost": 165, "cost_error": 5}, ""),
        (PiecewiseCost(points=[(0, 0), (10, 20), (20, 90)]), {"cost": 160}, ""),
        (PiecewiseCost(points=[(40, 200), (50, 240), (60, 400)]), {"cost": 160}, ""),
        (None, {"cost": None}, ""),
        (SQUARE, {"cost": 160.1}, "gives 160.10, but the dispatch costs 160.00"),
        (SQUARE, {"cost": 160, "objective": PRICED}, "the dispatch costs 250.00"),
        (SQUARE, {"cost": 166, "cost_error": 5}, "the dispatch costs 160.00"),
        (SQUARE, {"cost": 159, "cost_error": 5}, "the dispatch costs 160.00"),
        (SQUARE, {"cost": math.nan}, "summary.json, cost: "),
        (None, {"cost": 0}, "there is no cost curve for G2"),
    ],
)
def test_a_reported_cost_is_checked_on_the_true_curves(
    triangle, tmp_path, curve, summary, violation
):
    """G2 runs at 30 MW for an hour, at 160 on each curve, and 30 MWh are curtailed."""
    wind, gas = triangle.network.units
    units = [wind, gas.model_copy(update={"cost": curve})]
    case = CaseData(triangle.network.model_copy(update={"units": units}), triangle.forecast)
    found = "".join(audit(case, write(tmp_path, summary=summary)).violations)
    assert violation in found if violation else not found


def test_an_incomplete_folder_fails(triangle, tmp_path):
    write(tmp_path)
    for file, old, new in (("dispatch.csv", "G2", "G9"), ("tie_flows.csv", "2020", "2021")):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    (tmp_path / "summary.json").unlink()
    column, periods, summary = audit(triangle, tmp_path).violations
    assert column == "dispatch.csv: there is no column G2"
    assert "from 2021-01-01 00:00 UTC, but the case has" in periods
    assert "summary.json: it cannot be read" in summary


def test_the_central_optimum_is_written_and_passes(triangle, tmp_path):
    """G2 can fall only to 25 MW at first, and L3 then caps the transfer at 90 MW."""
    best = solve_central(triangle)
    assert best.output_mw["G1"] == pytest.approx([75, 100])
    write_results(
        tmp_path,
        triangle,
        Tables.of(triangle.network, {"all": best}, {}),
        {"curtailment_mwh": 27.5},
    )
    assert audit(triangle, tmp_path).violations == []
    assert (tmp_path / "curtailment.csv").read_text() == (
        "time,G1\n2020-01-01T00:00:00Z,25.0\n2020-01-01T00:30:00Z,30.0\n"
    )
    assert (tmp_path / "tie_flows.csv").read_text().startswith("time,L2,L3,DC1\n")
    assert (tmp_path / "branch_flows.csv").read_text().endswith("Z,20.0,20.0,-70.0\n")
    assert isolated(triangle) is None


def test_a_link_inside_a_region_is_among_the_tie_flows(triangle, tmp_path):
    buses = [bus.model_copy(update={"area": 2}) for bus in triangle.network.buses]
    case = CaseData(triangle.network.model_copy(update={"buses": buses}), triangle.forecast)
    write_results(
        tmp_path,
        case,
        Tables.of(case.network, {"2": solve_central(case)}, {}),
        {"curtailment_mwh": 27.5},
    )
    assert (tmp_path / "tie_flows.csv").read_text().startswith("time,DC1\n")
    assert audit(case, tmp_path).violations == []


def test_a_lone_bus_with_a_name_like_a_formula(triangle, tmp_path):
    network = Network(buses=[Bus(id=1, load_mw=5)], units=[Unit(id="=1+1", bus=1, max_mw=9)])
    case = CaseData(network, Forecast(horizon=triangle.forecast.horizon))
    write_results(
        tmp_path,
        case,
        Tables.of(case.network, {"1": solve_central(case)}, {}),
        {"curtailment_mwh": 0},
    )
    assert (tmp_path / "dispatch.csv").read_text().startswith("time,'=1+1\n")
    assert audit(case, tmp_path).violations == []


def test_clearing_removes_only_the_result(triangle, tmp_path):
    clear_results(tmp_path / "not yet there")
    write_results(
        tmp_path, triangle, Tables.of(triangle.network, {"all": solve_central(triangle)}, {}), {}
    )
    (tmp_path / "notes.txt").write_text("mine")
    clear_results(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
