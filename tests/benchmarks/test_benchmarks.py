"""The benchmarks' own instruments."""

import json
import sys
from datetime import date

import numpy as np
import pytest

from benchmarks import bench as bench_module
from benchmarks import cases, engines, families, schedules
from benchmarks.bench import Bench, Peer, Result, WrongResultError
from benchmarks.measure import CommandError, Measured, OverCapError, measure
from tieline_study.case.data import read_case_data
from tieline_study.case.split import split


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path, ["rts-mar11"], peer_cap_s=100, engine_cap_s=100)


def tables(bench):
    return json.loads((bench.out / "results.json").read_text())["tables"]


def test_a_ring_follows_its_parameters_and_reads_back(tmp_path):
    built = cases.ring("30_ieee", regions=4, ties=3, plants=5, day=date(2020, 6, 1), periods=30)
    case = read_case_data(built.write(tmp_path))
    assert case == built.case
    parts, horizon = split(case), case.forecast.horizon
    assert (horizon.start.date(), horizon.periods) == (date(2020, 6, 1), 30)
    assert [len(one.border.ties) for one in parts.regions.values()] == [6] * 4
    assert [len(one.forecast.available_mw) for one in parts.regions.values()] == [5] * 4
    assert cases.ring("30_ieee", 3, seed=1) != cases.ring("30_ieee", 3, seed=2)
    with pytest.raises(ValueError, match="covers 2020"):
        cases.ring("30_ieee", 3, day=date(2020, 12, 31), periods=25)


def test_all_engines_reach_the_same_optima(bench, monkeypatch):
    monkeypatch.setattr(engines, "REPEATS", 1)
    bench.folder("rts-mar11", lambda: cases.rts(cases.WINDY_DAY, periods=3))
    engines.compare(bench)
    assert list(tables(bench)) == ["vertex-search LPs", "horizon LP", "coordination LP"]
    for _, *others in tables(bench).values():
        assert max(row["relative_difference"] for row in others) < 1e-4


def test_an_engine_with_another_optimum_is_a_failure(bench):
    tries = {"right": lambda: (9.0, np.array(5.0)), "wrong": lambda: (9.0, np.array(5.1))}
    engines._race(bench, "race", "case", (1, 1), tries, 1e-6)
    assert ["error" in row for row in tables(bench)["race"]] == [False, True]
    assert bench.report.failures == 1


def test_benefit_captured():
    assert schedules.captured(alone=100, ours=28, best=20) == pytest.approx(0.9)
    assert schedules.captured(alone=None, ours=28, best=20) is None
    assert schedules.captured(alone=20, ours=20, best=20) is None
    with pytest.raises(WrongResultError):
        schedules.captured(alone=100, ours=19, best=20)


@pytest.mark.parametrize(("found_mwh", "failures"), [(20.0, 0), (20.5, 2)])
def test_the_peer_and_the_lower_bound_are_held_to_the_optimum(bench, found_mwh, failures):
    summary = {"curtailment_mwh": 20.0, "isolated_curtailment_mwh": 90.0, "bytes_sent": 1}
    summary |= {"lower_bound_mwh": found_mwh, "exchanges": 1, "timings_s": {"solving": 1.0}}
    bench.folder, bench.available_mwh = lambda name: name, lambda _: 200.0
    bench.tieline = lambda *_: Result(summary, 2.0, 100.0)
    bench.peer = lambda _: Peer("ipm", 8.0, found_mwh)
    schedules.cases(bench)
    schedules.rounds(bench)
    assert bench.report.failures == failures
    assert tables(bench)["central solves"][0]["run_to_peer"] == 0.25


@pytest.mark.parametrize(("simplex_s", "best"), [(4.0, "simplex"), (8.0, "ipm")])
def test_the_peer_is_capped_at_its_best_time(bench, monkeypatch, simplex_s, best):
    caps = []

    def answer(command, _):
        caps.append(float(command[-1]))
        took_s = {"ipm": 7.0, "simplex": simplex_s}[command[-2]]
        found = {"solve_s": took_s, "condition": "optimal", "curtailment_mwh": 1.0}
        return Measured(0, 0, json.dumps(found))

    monkeypatch.setattr(bench_module, "measure", answer)
    assert (bench.peer(bench.out).method, caps) == (best, [100, 7])


def test_a_draw_is_repeatable_and_differs_from_the_next():
    first, again, second = (families.drawn("39_epri", seed).case for seed in (1, 1, 2))
    assert first == again
    assert first.forecast.horizon != second.forecast.horizon
    thermal = [unit for unit in first.network.units if unit.id not in first.forecast.available_mw]
    shares = [60 * unit.ramp_up_mw_per_min / unit.max_mw for unit in thermal]
    assert min(shares) >= 0.1 and max(shares) <= 0.6 and len(set(shares)) == len(shares)


def test_a_family_is_summed_up_by_its_median_and_its_worst(bench, monkeypatch):
    monkeypatch.setattr(schedules, "FAMILIES", ["one"])
    monkeypatch.setattr(schedules, "drawn", lambda _, seed: seed)
    monkeypatch.setattr(schedules, "_has_dispatch", lambda seed: seed != 2)
    bench.folder, bench.draws = lambda name, _: int(name[-1]), 3

    def run(_, seed, __):
        found = {"loss_percent": seed**2, "benefit_captured": 1, "central_curtailment_mwh": 5}
        summary = {"comparison": found, "curtailment_mwh": 9, "exchanges": seed, "bytes_sent": 1}
        return Result(summary, 10 - seed, 100, seed)

    bench.tieline = run
    schedules.families(bench)
    *_, whole = tables(bench)["families"]
    assert (whole["cases"], whole["one_exchange"], whole["worst_wall_s"]) == (3, 1, 9)
    assert (whole["median_loss_percent"], whole["worst_loss_percent"]) == (9, 16)


def test_processor_time_is_put_down_to_each_child_with_its_own_children():
    busy = "import time\nwhile time.process_time() < 0.5: pass\ntime.sleep(0.3)"
    children = [parent_of(busy), [sys.executable, "-c", "import time; time.sleep(0.4)"]]
    code = f"import subprocess; [subprocess.run(one) for one in {children!r}]"
    first_s, second_s = measure([sys.executable, "-c", code], 60).children_cpu_s
    assert second_s < 0.5 <= first_s + 0.02


def parent_of(code):
    child = f"[sys.executable, '-c', {code!r}]"
    return [sys.executable, "-c", f"import subprocess, sys; subprocess.run({child})"]


def test_peak_memory_is_that_of_the_largest_process():
    took = measure(parent_of("import time; held = b'x' * 80_000_000; time.sleep(0.6)"), 60)
    assert 80 < took.peak_mb < 120


def test_a_failed_command_is_explained_and_a_slow_one_is_stopped():
    with pytest.raises(CommandError, match="exit status 1: no schedule"):
        measure([sys.executable, "-c", "raise SystemExit('no schedule')"], 60)
    with pytest.raises(OverCapError):
        measure(parent_of("import time; time.sleep(60)"), 0.5)
