"""The batched simplex against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from tieline import fallback
from tieline_agent.solvers import simplex
from tieline_agent.solvers.bases import EMPTY, Bases
from tieline_agent.solvers.simplex import minimise

LPS = 12
"""In each batch."""


def generic(rng, size, height):
    """Bounds around a known point, with about a fifth of the rows held as equations."""
    rows, inside = rng.normal(size=(height, size)), rng.uniform(-50, 50, (LPS, size))
    values = np.hstack([inside, inside @ rows.T])
    room = rng.uniform(0, 40, (2, *values.shape))
    room[..., size:] *= rng.random(height) > 0.2
    return rng.normal(size=(LPS, size)), rows, values - room[0], values + room[1]


def degenerate(rng, size, height):
    """Small integers: tied and zero costs, fixed variables, repeated and empty rows."""
    rows = rng.integers(-1, 2, (height, size)).astype(float)
    rows = np.vstack([rows, rows[:2], -rows[:1], np.zeros((1, size))])
    inside = rng.integers(-2, 3, (LPS, size))
    values = np.hstack([inside, inside @ rows.T])
    room = rng.integers(0, 3, (2, *values.shape))
    costs = rng.integers(-1, 2, (LPS, size)).astype(float)
    costs[0] = 0
    return costs, rows, values - room[0], values + room[1]


def partly_infeasible(rng, size, height):
    """In every other LP, a copy of a row is held just beyond the range of the original."""
    costs, rows, low, high = generic(rng, size, height)
    beyond = np.where(np.arange(LPS) % 2, high[:, -1] + 10 ** rng.uniform(-4, 1, LPS), low[:, -1])
    low, high = np.column_stack([low, beyond]), np.column_stack([high, beyond + 100])
    return costs, np.vstack([rows, rows[-1]]), low, high


def by_highs(cost, rows, low, high):
    size = len(cost)
    sides = np.concatenate([high[size:], -low[size:]])
    bounds = np.column_stack([low, high])[:size]
    answer = linprog(cost, np.vstack([rows, -rows]), sides, bounds=bounds)
    assert answer.status in (0, 2), answer.message
    return answer.fun


@pytest.mark.parametrize("family", [generic, degenerate, partly_infeasible])
@pytest.mark.parametrize(("size", "height"), [(1, 1), (3, 2), (4, 12), (12, 8), (30, 25), (60, 6)])
def test_it_solves_just_the_feasible_lps_and_reaches_their_optima(family, size, height):
    costs, rows, low, high = family(np.random.default_rng([size, height]), size, height)
    points, solved, infeasible = simplex.attempt(costs, rows, low, high)
    assert (solved != infeasible).all()
    optima = [by_highs(costs[one], rows, low[one], high[one]) for one in range(LPS)]
    assert solved.tolist() == [optimum is not None for optimum in optima]
    assert solved.sum() == (LPS / 2 if family is partly_infeasible else LPS)
    for one in np.flatnonzero(solved):
        values = np.concatenate([points[one], rows @ points[one]])
        assert np.maximum(low[one] - values, values - high[one]).max() < 1e-6
        assert costs[one] @ points[one] == pytest.approx(optima[one], abs=1e-5)


@pytest.mark.parametrize("family", [generic, degenerate, partly_infeasible])
@pytest.mark.parametrize("change", ["bounds", "costs", "more rows", "matrix"])
def test_it_starts_from_the_bases_of_other_lps(family, change):
    costs, rows, low, high = family(np.random.default_rng(2), 20, 14)
    bases, kept = Bases.cold(LPS, 20), 9 if change == "more rows" else len(rows)
    order = np.roll(np.arange(LPS), 1)
    earlier = [one[order if change == "bounds" else ...][:, : 20 + kept] for one in (low, high)]
    matrix = rows * np.linspace(0, 2, 20) if change == "matrix" else rows[:kept]
    simplex.attempt(costs[order] if change == "costs" else costs, matrix, *earlier, bases)
    assert (bases.rows != EMPTY).sum() > 2 * LPS
    if change == "matrix":
        bases.refit(rows)
    points, solved, infeasible = simplex.attempt(costs, rows, low, high, bases)
    optima = [by_highs(costs[one], rows, low[one], high[one]) for one in range(LPS)]
    assert solved.tolist() == (~infeasible).tolist() == [one is not None for one in optima]
    found = (costs * points).sum(axis=1)[solved]
    assert found == pytest.approx([one for one in optima if one is not None], abs=1e-5)


def test_an_optimal_basis_needs_no_pivot(monkeypatch):
    lps, bases = generic(np.random.default_rng(3), 20, 14), Bases.cold(LPS, 20)
    first = simplex.attempt(*lps, bases)
    monkeypatch.setattr(simplex._Batch, "pivot", stop_at_once)
    again = simplex.attempt(*lps, bases)
    assert again.optimal.all()
    assert again.points == pytest.approx(first.points)


def test_a_spoilt_basis_is_dropped_before_a_library_is_asked():
    lps, bases = generic(np.random.default_rng(4), 20, 14), Bases.cold(LPS, 20)
    first = simplex.attempt(*lps, bases)
    bases.inverse *= -1
    with fallback.counting() as tally:
        points, solved = minimise(*lps, bases)
    assert (tally.count, solved.all()) == (0, True)
    assert points == pytest.approx(first.points)


def test_with_no_rows_each_variable_goes_to_its_cheaper_bound():
    low, high = np.array([[1.0, 2.0]]), np.array([[3.0, 4.0]])
    points, solved = minimise(np.array([[1.0, -1.0]]), np.zeros((0, 2)), low, high)
    assert (points.tolist(), solved.tolist()) == ([[1, 4]], [True])


def stop_at_once(batch):
    batch.stuck[:] = True


def forget_the_costs(real_init):
    return lambda batch, rows, costs, *others: real_init(batch, rows, -costs, *others)


@pytest.mark.parametrize("fault", ["gives up", "feasible but not optimal"])
def test_a_library_solves_what_it_fails_on(fault, monkeypatch):
    if fault == "gives up":
        monkeypatch.setattr(simplex._Batch, "pivot", stop_at_once)
    else:
        monkeypatch.setattr(simplex._Batch, "__init__", forget_the_costs(simplex._Batch.__init__))
    costs, rows, low, high = partly_infeasible(np.random.default_rng(1), 12, 8)
    with fallback.counting() as tally:
        points, solved = minimise(costs, rows, low, high)
    optima = [by_highs(costs[one], rows, low[one], high[one]) for one in range(LPS)]
    assert solved.tolist() == [optimum is not None for optimum in optima]
    assert tally.count == solved.sum() == LPS / 2
    found = (costs * points).sum(axis=1)[solved]
    assert found == pytest.approx([one for one in optima if one is not None], abs=1e-5)


def test_with_no_variables_only_the_rows_decide():
    low, high = np.array([[-1.0], [2.0]]), np.array([[1.0], [3.0]])
    assert minimise(np.zeros((2, 0)), np.zeros((1, 0)), low, high)[1].tolist() == [True, False]
