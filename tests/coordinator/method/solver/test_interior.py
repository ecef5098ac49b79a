"""When the interior-point method does not reach an optimum, a library does."""

import numpy as np
import pytest

from tests.support.in_process import Run
from tests.support.random_cases import random_case
from tieline import fallback
from tieline_coordinator.method.solver import interior
from tieline_study.samples.demo import demo_case


def test_the_matrix_for_libraries_is_the_one_that_the_method_applies(monkeypatch):
    programs, real = [], interior.minimise
    monkeypatch.setattr(interior, "minimise", lambda one, _: programs.append(one) or real(one))
    Run(random_case(3, periods=3), effort=0.2, grouped="1")
    program = programs[0]
    x = np.random.default_rng(0).random(len(program.cost))
    assert program.matrix() @ x == pytest.approx(program.times(x))


FAULTS = {
    "runs out of steps": {"MAX_STEPS": 6},
    "runs out of dampings": {"RESIDUAL": -1.0, "DAMPINGS": ()},
    "stops too early": {"attempt": lambda program, _: (program.start, 0 * program.target, False)},
}


@pytest.mark.parametrize("library", ["GLOP", "HiGHS"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_failure_is_noticed_and_changes_no_result(fault, library, monkeypatch, tmp_path):
    case = demo_case()
    sound = Run(case, effort=0.2, grouped="2")
    for name, value in FAULTS[fault].items():
        monkeypatch.setattr(interior, name, value)
    if library == "HiGHS":
        monkeypatch.setattr(fallback, "_glop_bindings", lambda: None)
    else:
        monkeypatch.setattr(fallback, "LinearProgram", None)
    coordination = sound.coordinated_again()
    outcome = coordination.solve()
    assert (sound.coordination.fallbacks, coordination.fallbacks) == (0, 1)
    assert outcome.promised == pytest.approx(sound.outcome.promised, abs=0.01)
    sound.outcome = outcome
    assert sound.settle().violations(case, tmp_path) == []


def test_a_librarys_duals_give_a_true_and_close_lower_bound(monkeypatch):
    monkeypatch.setattr(interior, "MAX_STEPS", 0)
    run = Run(random_case(5), effort=0.3)
    for _ in range(4):
        run.refine()
    assert run.coordination.fallbacks >= 5
    assert 0.9 * run.outcome.promised < run.outcome.lower_bound <= run.outcome.promised
