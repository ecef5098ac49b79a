"""The wrapper around HiGHS, and how it gets on with other users of the same libraries."""

import subprocess
import sys
from importlib.metadata import requires

import highspy
import numpy as np
import pytest
from packaging.requirements import Requirement
from scipy import sparse

from tieline.errors import InfeasibleError, SolverError
from tieline.lp import LinearProgram


def one_variable():
    lp = LinearProgram()
    lp.add_columns(1.0, [2.0], 5.0)
    return lp


@pytest.mark.parametrize(
    ("low", "high", "holds"), [(-1, 1, True), (50, 50, False), (-9, -8, False)]
)
def test_with_no_columns_the_rows_still_count(low, high, holds):
    lp = LinearProgram()
    lp.add_rows(sparse.csr_array((1, 0)), low, high)
    if holds:
        assert (lp.solve().values.tolist(), lp.solve().duals.tolist()) == ([], [0])
    else:
        with pytest.raises(InfeasibleError):
            lp.solve()


@pytest.mark.parametrize(("entry", "high"), [(np.nan, 1.0), (1.0, np.nan)])
def test_a_limit_that_is_not_a_number_is_refused(entry, high):
    with pytest.raises(SolverError, match="not a number"):
        one_variable().add_rows([[entry]], 0, high)


def solved_by_another_library(threads):
    other = highspy.Highs()
    other.setOptionValue("output_flag", False)
    other.setOptionValue("threads", threads)
    other.addVar(0, 1)
    other.run()
    return other.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_another_user_of_highs_may_choose_other_threads_before_and_after():
    highspy.Highs.resetGlobalScheduler(True)
    assert solved_by_another_library(threads=3)
    assert one_variable().solve().values.tolist() == [2]
    assert solved_by_another_library(threads=2)
    highspy.Highs.resetGlobalScheduler(True)


SOLVE_ON_BOTH = """
import numpy as np
from tieline import fallback
box = np.array([2.0]), np.array([5.0])
assert fallback.solve(np.ones(1), box, np.ones((1, 1)), box).values == [2]
print(fallback._by_glop(np.ones(1), box, np.ones((1, 1)), box) is not None)
lp = fallback.LinearProgram()
lp.add_columns(np.ones(1), *box)
assert lp.solve().values == [2]
"""
GLOP = "import ortools.linear_solver.pywraplp"
CLASH = "import sys; sys.modules['ortools'] = None"


@pytest.mark.parametrize(
    ("first", "glop_works"),
    [(f"import highspy; {GLOP}", True), (f"{GLOP}; import highspy", True), (CLASH, False)],
)
def test_both_libraries_load_in_either_order_and_a_clash_costs_only_or_tools(first, glop_works):
    printed = subprocess.check_output([sys.executable, "-c", first + SOLVE_ON_BOTH], text=True)
    assert printed.strip() == str(glop_works)


def test_every_install_has_or_tools_and_a_highspy_that_loads_beside_it():
    needed = {one.name: one for one in map(Requirement, requires("tieline")) if not one.marker}
    assert "ortools" in needed
    releases = ["1.13.1", "1.14.0", "1.15.0", "1.15.1", "1.16.0"]
    assert list(needed["highspy"].specifier.filter(releases)) == ["1.13.1", "1.14.0", "1.16.0"]
