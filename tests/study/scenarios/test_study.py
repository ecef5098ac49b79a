"""The command, on real services."""

import csv
import json
from datetime import UTC, datetime

import pytest

from tests.support.command import Command
from tests.support.oracle import central_optimum_mwh
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.objective import CURTAILMENT
from tieline.messages.runs import RegionResult, Run, RunRequest
from tieline_study.audit.checks import audit
from tieline_study.case.data import CaseData, read_case_data
from tieline_study.case.writer import write_case
from tieline_study.samples.demo import demo_case
from tieline_study.scenarios import trial
from tieline_study.scenarios.causes import why_worse
from tieline_study.scenarios.rows import Row, Totals
from tieline_study.scheduling.central import isolated
from tieline_study.scheduling.coordinated import Scheduled

pytestmark = pytest.mark.slow

HOSTILE = "=SUM(A1) $\\bad$"
NOON = datetime(2020, 6, 1, 12, tzinfo=UTC)


def ring(load_mw=100.0):
    """Closed, the 10 MW ties take a quarter of what goes from bus 1 to 2: 40 MW of wind get by."""
    ends = [(1, 2, None), (1, 3, 10), (3, 4, None), (4, 2, 10)]
    network = Network(
        buses=[Bus(id=bus, area=1 if bus < 3 else 2) for bus in (1, 2, 3, 4)],
        units=[
            Unit(id="G1", bus=1, max_mw=100),
            Unit(id="G2", bus=2, max_mw=200),
            Unit(id="G3", bus=4, min_mw=10, max_mw=10),
        ],
        branches=[
            Branch(id=f"L{row}", from_bus=one, to_bus=other, reactance_pu=0.1, rating_mw=rating)
            for row, (one, other, rating) in enumerate(ends, start=1)
        ],
    )
    forecast = Forecast(
        horizon=Horizon(start=NOON, period_minutes=60, periods=1),
        load_mw={"2": [load_mw], "4": [10]},
        available_mw={"G1": [100]},
    )
    return CaseData(network, forecast)


def run(folder, *arguments):
    command = Command(folder, ["study", *arguments], {})
    try:
        ended = command.wait()
        assert not command.leftovers()
        return ended
    finally:
        command.close()


def table(folder):
    with (folder / "study.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A case with no dispatch, one that open ties suit better, and one with another register."""
    folder = tmp_path_factory.mktemp("mixed")
    cases = {HOSTILE: ring(load_mw=900), "ring": ring(), "demo": demo_case()}
    for name, case in cases.items():
        write_case(case, folder / name)
    (stale := folder / "out/scenarios/009").mkdir(parents=True)
    for path in (stale / "load.csv", stale / "notes.txt", folder / "out/study.json"):
        path.touch()
    return run(folder, *cases, "--out", "out"), folder / "out"


def test_a_failed_scenario_is_recorded_and_the_study_goes_on(mixed):
    ended, out = mixed
    rows = table(out)
    assert ended.status == 1
    assert [row["outcome"] for row in rows] == ["failed", "secure", "secure"]
    assert rows[0]["scenario"] == "'" + HOSTILE
    assert "region 1" in rows[0]["reason"] and "system as a whole" in rows[0]["warnings"]
    assert rows[0]["coordinated_curtailment_mwh"] == ""
    assert read_case_data(out / "scenarios/001").forecast.load_mw["2"] == [900]
    assert "3/3 demo: secure" in ended.err


def test_figures_agree_with_an_independent_optimum(mixed):
    _, out = mixed
    row, case = table(out)[2], demo_case()
    ways = "open", "coordinated", "central"
    alone, ours, best = (float(row[f"{way}_curtailment_mwh"]) for way in ways)
    available = sum(map(sum, case.forecast.available_mw.values()))
    assert best == pytest.approx(central_optimum_mwh(case), abs=0.01)
    assert best - 0.01 <= ours < alone
    assert float(row["coordinated_accommodated_mwh"]) == pytest.approx(available - ours, abs=0.01)
    summary = json.loads((out / "study.json").read_text())
    assert (summary["compared"], summary["worst_scenario"]) == (1, "demo")
    assert summary["median_benefit_captured"] == pytest.approx((alone - ours) / (alone - best))
    loss = pytest.approx(100 * (ours - best) / available, abs=1e-4)
    assert float(row["loss_percent"]) == loss
    losses = [float(one["loss_percent"]) for one in table(out) if one["loss_percent"]]
    assert len(losses) > summary["compared"], "a loss needs no benefit"
    assert summary["worst_loss_percent"] == pytest.approx(max(losses), abs=1e-6)


def test_loop_flows_are_found_to_be_why_open_ties_do_better(mixed):
    ended, out = mixed
    row = table(out)[1]
    assert (row["worse_than_open"], row["benefit_captured"]) == ("yes", "")
    assert "every schedule is at least 60.00 MWh worse" in row["explanation"]
    assert "up to 25.00 MW" in row["explanation"] and "by 15.00 MW" in row["explanation"]
    assert "vertices" not in row["explanation"]
    assert row["explanation"] in ended.out


def test_the_folder_holds_this_study_and_the_users_own_files(mixed):
    _, out = mixed
    for name in ("accommodation.png", "times.png"):
        assert (out / name).read_bytes().startswith(b"\x89PNG")
    assert sorted(path.name for path in (out / "scenarios").iterdir()) == ["001", "002", "009"]
    assert [path.name for path in (out / "scenarios/009").iterdir()] == ["notes.txt"]


def test_kept_scenarios_are_the_ones_that_were_scheduled(tmp_path):
    write_case(demo_case(), tmp_path / "demo")
    options = "--scenarios 2 --objective cost --keep --no-central --no-plots --out out"
    assert run(tmp_path, "demo", *options.split()).status == 0
    first, second = table(tmp_path / "out")
    assert first["available_mwh"] != second["available_mwh"]
    assert first["central_cost"] == "" and float(first["coordinated_cost"]) > 0
    kept = tmp_path / "out/scenarios/002"
    checked = audit(read_case_data(kept), kept / "result")
    assert not checked.violations
    assert float(second["coordinated_curtailment_mwh"]) == pytest.approx(
        checked.curtailment_mwh, abs=0.1
    )


@pytest.mark.parametrize(
    ("central", "bound", "refined", "said", "unsaid"),
    [
        (5, 5, 6, "vertices miss the central optimum by 25.00 MWh", "Closing"),
        (20, 20, 20, "central optimum shows that every schedule is at least 10.00", "not establ"),
        (None, 18, 22, "a lower bound shows that every schedule is at least 8.00", "not establ"),
        (None, 2, 22, "not established", "Closing"),
        (None, 2, 7, "4 exchanges reaches 7.00 MWh", "not establ"),
    ],
)
def test_a_cause_is_named_only_with_proof(central, bound, refined, said, unsaid):
    row = Row(1, "", open=Totals(10), coordinated=Totals(30), central=central and Totals(central))
    found = {"exchanges": 4, "lower_bound_mwh": bound, "curtailment_mwh": refined}
    again = Run(id="again", request=RunRequest(), created_at=NOON, **found)
    text = why_worse(ring(), CURTAILMENT, row, lambda: again)
    assert said in text and unsaid not in text


def test_a_schedule_that_fails_the_audit_is_insecure_and_earns_no_figure(tmp_path, monkeypatch):
    """The ring's open-tie dispatch, passed off as a schedule of zero flows."""
    case, row = ring(), Row(1, "ring")
    dispatches = dict(zip("12", isolated(case), strict=True))
    regions = dict.fromkeys("12", RegionResult())
    forged = Run(id="forged", request=RunRequest(), created_at=NOON, regions=regions)
    result = Scheduled(forged, {"L2": [0.0], "L4": [0.0]}, dispatches)
    monkeypatch.setattr(trial, "load", lambda *_: None)
    monkeypatch.setattr(trial, "make_run", lambda *_: result)
    trial.Trial(None, RunRequest(), case, row).carry_out(tmp_path, central=True)
    assert (row.outcome, row.coordinated, row.benefit_captured) == ("insecure", None, None)
    assert "L2 is overloaded by 15.000 MW" in row.reason
    assert (row.open.value, row.central.value) == pytest.approx((0, 60), abs=0.01)
    assert not list(tmp_path.iterdir())
