"""`tieline.schedule` and `tieline.central`: their results, their failures, and their manners."""

import json
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import tieline
import tieline_agent.agent
from tests.support.oracle import central_optimum_mwh
from tieline.errors import SolverError
from tieline.problems import ServiceError
from tieline_coordinator.method.coordination import Coordination
from tieline_study.samples.demo import demo_case
from tieline_study.scheduling import comparing

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("python api")]

TABLES = ("tie_flows", "dispatch", "curtailment", "branch_flows")


@pytest.fixture(scope="module")
def result():
    return tieline.schedule(tieline.examples.demo())


def test_the_folder_is_the_commands_and_the_tables_are_the_folders(result, start, tmp_path):
    command = start("demo", "--out", "command")
    result.write(tmp_path / "python")
    assert command.wait().status == 0
    ours, theirs = tmp_path / "python", tmp_path / "command"
    assert {one.name for one in theirs.iterdir()} - {"case"} == {one.name for one in ours.iterdir()}
    for table in theirs.glob("*.csv"):
        assert (ours / table.name).read_bytes() == table.read_bytes()
    written = json.loads((theirs / "summary.json").read_text())
    for key in written.keys() - {"timings_s", "history"}:
        assert result.summary[key] == written[key], key
    for name in TABLES:
        expected = pd.read_csv(ours / f"{name}.csv", index_col="time", parse_dates=True)
        pd.testing.assert_frame_equal(getattr(result, name), expected)
    assert result.regions.loc["2"].to_dict() == pytest.approx(
        {key: float("nan") if one is None else one for key, one in written["regions"]["2"].items()},
        nan_ok=True,
    )


@pytest.mark.parametrize("objective", ["curtailment", "cost"])
def test_compare_sets_it_beside_the_central_optimum(result, objective):
    assert (result.loss_percent, result.benefit_captured) == (None, None)
    case = tieline.examples.demo()
    ours = tieline.schedule(case, objective=objective, effort=0.1, compare=True)
    best = tieline.central(case, objective=objective)
    on_offer_mwh = sum(map(sum, demo_case().forecast.available_mw.values()))
    lost_mwh = ours.curtailment_mwh - best.curtailment_mwh
    assert ours.loss_percent == pytest.approx(100 * lost_mwh / on_offer_mwh)
    key = "cost" if objective == "cost" else "curtailment_mwh"
    saved, most = (one.summary[f"isolated_{key}"] - one.summary[key] for one in (ours, best))
    assert ours.benefit_captured == pytest.approx(saved / most) and saved < most
    assert f"Loss: {ours.loss_percent:.3f}%" in repr(ours)


def test_a_failed_comparison_costs_no_schedule(monkeypatch):
    def fail(*_):
        raise SolverError("out of luck")

    monkeypatch.setattr(comparing, "solve_central", fail)
    ours = tieline.schedule(tieline.examples.demo(), effort=0.1, compare=True)
    assert ours.loss_percent is None and ours.curtailment_mwh > 0
    assert ours.warnings[-1] == "there is no comparison, as the central solve failed: out of luck"


def test_central_gives_the_same_kind_of_result(result):
    best = tieline.central(tieline.examples.demo())
    assert best.curtailment_mwh == pytest.approx(central_optimum_mwh(demo_case()), abs=1e-3)
    assert (best.exchanges, result.exchanges) == (0, 1)
    for name in (*TABLES, "regions"):
        ours, theirs = getattr(best, name), getattr(result, name)
        assert ours.index.equals(theirs.index) and ours.columns.equals(theirs.columns)
    assert best.regions["curtailment_mwh"].sum() == pytest.approx(best.curtailment_mwh)
    alone = "isolated_curtailment_mwh"
    assert best.regions[alone].tolist() == pytest.approx(result.regions[alone].tolist())
    assert pickle.loads(pickle.dumps(best)).tie_flows.equals(best.tie_flows)


def test_the_options_reach_the_run(capsys):
    options = {"objective": "cost", "curtailment_price": 5, "rounds": 1, "gap": 0, "effort": 0.2}
    case, lines = tieline.examples.demo(), []
    result = tieline.schedule(case, **options, method_of={2: "grouped"}, progress=lines.append)
    best = tieline.central(case, objective="cost", curtailment_price=5)
    assert result.exchanges == 2 and result.summary["lower_bound_cost"] <= best.cost <= result.cost
    assert "Round 1: refining" in lines and capsys.readouterr() == ("", "")
    assert result._audited.report["regions"][1]["publications"][0]["grouping"]
    tieline.schedule(case, effort=0.1, progress=True)
    assert " s  Collecting vertices\n" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "place"),
    [
        ({"rounds": -1}, "rounds"),
        ({"objective": "profit"}, "objective"),
        ({"curtailment_price": 5}, "curtailment_price"),
        ({"refine_for": "soon"}, "refine_for"),
        ({"method_of": {"9": "grouped"}}, "method_of"),
        ({"method_of": {"1": "fast"}}, "method_of"),
        ({"no_repair": True, "repair_rounds": 2}, "no_repair"),
        ({"effort": 0}, "effort"),
        ({"workers": 0}, "workers"),
    ],
)
def test_a_bad_option_is_named_as_it_was_given(options, place):
    with pytest.raises(tieline.InputError) as error:
        tieline.schedule(tieline.examples.demo(), **options)
    assert [fault.place for fault in error.value.faults] == [place]


def short_of_power(extra_mw):
    """Region 3 can make 920 MW at night, and its ties can bring 380 MW."""
    case = tieline.examples.demo()
    case.load, case.renewables = case.load.iloc[:2].copy(), case.renewables.iloc[:2]
    case.load.iloc[1, 2] = 920 + extra_mw
    return case


@pytest.mark.parametrize(("solve", "region"), [(tieline.schedule, "3"), (tieline.central, None)])
def test_a_case_with_no_dispatch_gives_its_conflict_as_data(solve, region):
    with pytest.raises(tieline.NoScheduleError) as error:
        solve(short_of_power(2000))
    first = pickle.loads(pickle.dumps(error.value)).faults[0]
    assert (first.component, first.field) == ("island", "shortfall")
    assert (first.region, first.period) == (region, 1)
    assert f"{first.excess_mw:,.2f} MW" in str(error.value)
    assert region is None or first.excess_mw == pytest.approx(2000 - 380)


def test_ties_that_cannot_be_matched_are_given_as_data():
    """Region 3 needs 100 MW from its neighbours, who need more than they can make themselves."""
    case = short_of_power(100)
    case.load.iloc[:] = [340, 400, 1020]
    case.renewables = case.renewables * 0
    with pytest.raises(tieline.NoScheduleError) as error:
        tieline.schedule(case, no_repair=True, effort=0.2)
    assert {(one.component, one.field) for one in error.value.faults} == {("tie", "unmatched")}


def test_a_dispatch_that_breaks_a_limit_is_never_returned(monkeypatch):
    real = tieline_agent.agent.redispatch

    def careless(*arguments):
        dispatch = real(*arguments)
        outputs = {unit: [mw + 1 for mw in series] for unit, series in dispatch.output_mw.items()}
        return dispatch.model_copy(update={"output_mw": outputs})

    monkeypatch.setattr(tieline_agent.agent, "redispatch", careless)
    with pytest.raises(tieline.NoScheduleError, match="audit found") as error:
        tieline.schedule(tieline.examples.demo(), effort=0.1)
    assert "balance" in {fault.place for fault in error.value.faults}


def test_a_fault_of_our_own_comes_with_its_traceback(monkeypatch):
    monkeypatch.setattr(Coordination, "solve", lambda *_, **__: 1 / 0)
    with pytest.raises(ServiceError) as error:
        tieline.schedule(tieline.examples.demo(), effort=0.1)
    assert "ZeroDivisionError" in error.value.__notes__[0]


def test_ctrl_c_stops_the_searches(monkeypatch):
    searching, real = threading.Event(), tieline_agent.agent.publish

    def endless(*arguments):
        while True:
            searching.set()
            real(*arguments)

    def interrupt(line):
        if line == "Collecting vertices" and searching.wait(60):
            raise KeyboardInterrupt

    monkeypatch.setattr(tieline_agent.agent, "publish", endless)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        tieline.schedule(tieline.examples.demo(), progress=interrupt)
    assert set(threading.enumerate()) <= before


def test_several_threads_may_schedule_at_once(result):
    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(tieline.schedule, [tieline.examples.demo()] * 2))
    assert all(one.dispatch.equals(result.dispatch) for one in results)


SCRIPT = """
import gc, logging, os, signal, sys, tempfile, threading
import psutil, scipy.linalg, threadpoolctl
import tieline

loggers = [logging.getLogger(name) for name in ("", "httpx", "tieline_agent")]

def state():
    return {
        "children": psutil.Process().children(recursive=True),
        "threads": threading.enumerate(),
        "files": os.listdir() + os.listdir(tempfile.gettempdir()),
        "descriptors": psutil.Process().num_fds(),
        "signals": [signal.getsignal(one) for one in signal.valid_signals()],
        "algebra": {one["filepath"]: one["num_threads"] for one in threadpoolctl.threadpool_info()},
        "variables": dict(os.environ),
        "interpreter": [sys.getswitchinterval(), gc.isenabled(), gc.get_threshold()],
        "logging": [(one.propagate, one.handlers[:]) for one in loggers],
    }

threadpoolctl.threadpool_limits(2)
case, schedule, before = tieline.examples.demo(), tieline.schedule, state()
print(schedule(case, workers=WORKERS).curtailment_mwh)
case.load *= 9
try:
    schedule(case)
except tieline.NoScheduleError:
    after = state()
assert after == before, {key: after[key] for key in after if after[key] != before[key]}
"""


@pytest.mark.parametrize(("how", "workers"), [("a script", 2), ("python -c", 1)])
def test_it_needs_no_main_guard_and_leaves_nothing_behind(
    result, how, workers, tmp_path, monkeypatch
):
    code = SCRIPT.replace("WORKERS", str(workers))
    (tmp_path / "study.py").write_text(code)
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    command = [sys.executable, *(["study.py"] if how == "a script" else ["-c", code])]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (ended.stderr, ended.stdout) == ("", f"{result.curtailment_mwh}\n")


def test_charts_show_the_results_own_figures(result):
    bars = {one.name: list(one.y) for one in result.plot_curtailment().data}
    assert bars["Achieved"] == result.regions["curtailment_mwh"].tolist()
    one_tie = result.plot_tie_flows("L14")
    assert list(one_tie.data[0].y[:-1]) == result.tie_flows["L14"].tolist()
    assert [line.y0 for line in one_tie.layout.shapes] == [-110, 110]
    assert len(result.plot_tie_flows().data) == 4
    traces = {one.name: sum(one.y[:-1]) for one in result.plot_dispatch().data}
    assert traces.pop("Curtailed") == pytest.approx(result.curtailment_mwh)
    assert traces.pop("Load") == pytest.approx(sum(traces.values()))
    assert "solar" not in {one.name for one in result.plot_dispatch(1).data}
    with pytest.raises(tieline.InputError, match="the regions are 1, 2, 3"):
        result.plot_dispatch("4")


def test_a_regions_chart_shows_only_its_own_curtailment(result):
    for region, mwh in result.regions["curtailment_mwh"].items():
        (curtailed,) = (one for one in result.plot_dispatch(region).data if one.name == "Curtailed")
        assert sum(curtailed.y[:-1]) == pytest.approx(mwh, abs=1e-3)
