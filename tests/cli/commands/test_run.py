"""`tieline demo` and `tieline run`, with real processes over HTTP."""

import json
import os
import re
import signal

import pytest

from tests.support.command import eventually
from tests.support.oracle import central_optimum_mwh
from tieline.messages.grid import Branch, Bus, Network, Unit
from tieline.messages.objective import Objective
from tieline_study.audit.checks import audit
from tieline_study.case.data import read_case_data
from tieline_study.case.split import split
from tieline_study.scheduling.central import solve_central

pytestmark = pytest.mark.slow


def test_the_demo_saves_energy_and_its_case_gives_the_same_schedule_again(start, tmp_path):
    demo = start("demo", "--out", "[bold]first")
    ended = demo.wait()
    assert ended.status == 0, ended.err
    assert demo.leftovers() == []
    first, second = tmp_path / "[bold]first", tmp_path / "second"
    summary = json.loads((first / "summary.json").read_text())
    assert summary["curtailment_mwh"] < 0.5 * summary["isolated_curtailment_mwh"]
    keys = "isolated_curtailment_mwh", "promised_curtailment_mwh", "curtailment_mwh"
    rows = [line.split() for line in ended.out.splitlines()]
    assert list(summary["regions"]) == ["1", "2", "3"]
    for name, figures in [*summary["regions"].items(), ("Total", summary)]:
        assert [name, *(f"{abs(figures[key]):,.2f}" for key in keys)] in rows
    assert "The result is in [bold]first" in ended.out

    again = start("run", first / "case", "--out", second, "--workers", 2)
    assert again.wait().status == 0
    eventually(lambda: not again.leftovers())
    for name in ("tie_flows.csv", "dispatch.csv"):
        assert (first / name).read_bytes() == (second / name).read_bytes()


def test_a_real_day_comes_close_to_the_central_optimum_in_one_exchange(start, call, tmp_path):
    assert call("example", "rts-gmlc", "--day", "2020-03-11", "--out", "case").status == 0
    ended = start("run", "case", "--out", "out", "--compare").wait()
    assert ended.status == 0, ended.err
    case = read_case_data(tmp_path / "case")
    assert audit(case, tmp_path / "out").violations == []
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    alone, achieved = summary["isolated_curtailment_mwh"], summary["curtailment_mwh"]
    best, found = central_optimum_mwh(case), summary["comparison"]
    assert 0.99 <= (benefit := (alone - achieved) / (alone - best)) <= 1 + 1e-6
    loss = 100 * (achieved - best) / sum(map(sum, case.forecast.available_mw.values()))
    assert (found["loss_percent"], found["benefit_captured"]) == pytest.approx((loss, benefit))
    for text in (ended.out, (tmp_path / "out/report.html").read_text()):
        assert f"Loss: {loss:.3f}%" in text and f"Benefit captured: {benefit:.4f}" in text
    assert achieved <= summary["promised_curtailment_mwh"] + 0.01
    assert (summary["exchanges"], summary["lower_bound_mwh"]) == (1, None)
    assert summary["bytes_sent"] == sum(one["bytes_sent"] for one in summary["regions"].values())
    assert summary["bytes_sent"] > 0
    assert {"starting", "loading", "collecting", "solving"} <= set(summary["timings_s"])


def test_regions_may_differ_in_method_and_group_their_own_ties(start, demo_folder, tmp_path):
    ties = split(read_case_data(demo_folder)).regions["1"].border.ties
    rows = "".join(f"1,{tie.id},all\n" for tie in ties)
    (demo_folder / "groups.csv").write_text(f"region,tie,group\n{rows}")
    options = "--method", "grouped", "--method-of", "2=per-tie", "--effort", 0.3
    ended = start("run", demo_folder, "--out", "out", *options).wait()
    assert ended.status == 0, ended.err
    assert audit(read_case_data(demo_folder), tmp_path / "out").violations == []
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["curtailment_mwh"] < summary["isolated_curtailment_mwh"]
    assert all(f"Warning: {warning}" in ended.err for warning in summary["warnings"])


def test_rounds_under_the_cost_objective_are_shown_and_bound_the_optimum(start, tmp_path):
    options = "--objective", "cost", "--curtailment-price", 5, "--effort", 0.2, "--rounds", 1
    ended = start("demo", "--out", "out", *options).wait()
    assert ended.status == 0, ended.err
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    best = solve_central(
        read_case_data(tmp_path / "out/case"), Objective(**summary["objective"])
    ).cost
    assert summary["objective"]["curtailment_price_per_mwh"] == 5
    assert summary["lower_bound_cost"] <= best <= summary["cost"] + 0.01
    assert summary["cost"] <= summary["promised_cost"] + 0.01 < summary["isolated_cost"]
    assert (summary["exchanges"], len(summary["history"]), summary["lower_bound_mwh"]) == (
        2,
        2,
        None,
    )
    assert "Round 1: refining" in ended.err
    costs = [f"{summary[key]:,.2f}" for key in ("isolated_cost", "promised_cost", "cost")]
    assert ["Total", *costs] in [line.split() for line in ended.out.splitlines()]


def two_regions(folder, rating_mw):
    """Region 2 makes nothing, and needs 80 MW in its last two hours. Region 1 can spare 50."""
    network = Network(
        buses=[Bus(id=1), Bus(id=2, area=2)],
        units=[Unit(id="G1", bus=1, max_mw=50)],
        branches=[Branch(id="[/x]", from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=rating_mw)],
    )
    folder.mkdir()
    (folder / "network.json").write_text(network.model_dump_json())
    rows = [f"2030-01-01T0{hour}:00Z,{load}\n" for hour, load in enumerate([20, 80, 80])]
    (folder / "load.csv").write_text("".join(["time,2\n", *rows]))


@pytest.mark.parametrize(
    ("rating_mw", "reasons"),
    [
        (100, ["Round 1: repairing", "tie [/x]", "30 MW", "counted from 0: 1-2"]),
        (60, ["region 2 tells its own operator: no dispatch"]),
    ],
    ids=["hulls apart", "cannot publish"],
)
def test_a_failure_says_why_and_leaves_no_schedule(start, tmp_path, rating_mw, reasons):
    two_regions(tmp_path / "case", rating_mw)
    (out := tmp_path / "out").mkdir()
    for name in ("tie_flows.csv", "dispatch.csv", "summary.json", "notes.txt"):
        (out / name).write_text("from an earlier run")
    run = start("run", "case", "--out", out)
    ended = run.wait()
    assert (ended.status, ended.out) == (1, "")
    for reason in ["Error: no secure schedule", *reasons]:
        assert reason in ended.err
    assert [path.name for path in out.iterdir()] == ["notes.txt"]
    assert run.leftovers() == []


@pytest.fixture
def under_way(start, long_case):
    run = start("run", long_case, "--out", "out")
    run.await_progress("Collecting vertices")
    assert len(run.processes()) >= 5, "the command, three agents and the coordinator"
    return run


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 143)],
    ids=["Ctrl-C", "SIGTERM"],
)
def test_an_interrupted_run_leaves_nothing(under_way, tmp_path, send, number, status):
    send(under_way.process.pid, number)
    assert under_way.wait().status == status
    assert under_way.leftovers() == []
    assert list((tmp_path / "out").iterdir()) == []


def test_the_services_do_not_outlive_a_killed_command(under_way):
    under_way.process.kill()
    assert under_way.wait().status == -signal.SIGKILL
    eventually(lambda: not under_way.processes())
    assert under_way.leftovers() == []


def test_a_service_that_dies_fails_the_run(under_way):
    os.kill(min(set(under_way.processes()) - {under_way.process.pid}), signal.SIGKILL)
    ended = under_way.wait()
    assert ended.status == 1
    assert re.search(r"Error: the (agent of region \d|coordinator) stopped .*signal 9", ended.err)
    assert under_way.leftovers() == []


def test_a_service_that_cannot_start_fails_the_run_with_its_log(start):
    demo = start("demo", TIELINE_COORDINATOR_AGENT_TIMEOUT_S="soon")
    ended = demo.wait()
    assert ended.status == 1
    assert "Error: the coordinator stopped" in ended.err
    assert "agent_timeout_s: Input should be a valid number" in ended.err
    assert demo.leftovers() == []
