"""Branches of no reactance, against hand-worked flows and against a very small reactance."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.in_process import coordinate
from tests.support.random_cases import random_case, with_contingencies, with_outages
from tieline.errors import InfeasibleError, InputError
from tieline.messages.contingencies import Contingencies
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline_agent.model.demand import ANY_HOUR
from tieline_agent.model.grid import Grid
from tieline_study.audit.power_flow import Solver
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.case.ties import tie_lines
from tieline_study.scheduling.central import solve_central


def line(id, ends, x=0.0, **more):
    return Branch(id=id, from_bus=ends[0], to_bus=ends[1], reactance_pu=x, **more)


def triangle(*couplers, area=1, listed=()):
    """Wind at bus 1, whose coupler to bus 2 carries half of what goes to the load at bus 3."""
    network = Network(
        buses=[Bus(id=1), Bus(id=2, area=area), Bus(id=3, load_mw=100)],
        units=[Unit(id="wind", bus=1, max_mw=100), Unit(id="gas", bus=3, max_mw=100)],
        branches=[*couplers, line("a", (1, 3), 0.1, rating_mw=70), line("b", (2, 3), 0.1)],
    )
    forecast = Forecast(horizon=ANY_HOUR, available_mw={"wind": [100]})
    return CaseData(network, forecast, contingencies=Contingencies(branches=list(listed)))


@pytest.mark.parametrize(
    ("ratings", "listed", "curtailed"),
    [
        ([None], (), 0),
        ([30], (), 40),
        ([10, 20], (), 40),
        ([None], ["c0"], 30),
        ([25, 25], ["c0"], 50),
    ],
)
def test_flow_rating_and_loss_by_hand(ratings, listed, curtailed):
    couplers = [line(f"c{at}", (1, 2), rating_mw=mw) for at, mw in enumerate(ratings)]
    case = triangle(*couplers, listed=listed)
    assert solve_central(case).curtailment_mwh == pytest.approx(curtailed, abs=1e-4)
    assert any("in a loop of no reactance" in note for note in case.notes) == (len(ratings) > 1)


def test_all_contingencies_leave_out_switches():
    for is_switch, curtailed in ((False, 30), (True, 0)):
        case = triangle(line("c", (1, 2), is_switch=is_switch), line("d", (2, 3), 0.1))
        case = replace(case, contingencies=Contingencies(all=True))
        assert solve_central(case).curtailment_mwh == pytest.approx(curtailed, abs=1e-4)


def test_what_cannot_be_merged_is_refused():
    with pytest.raises(InputError, match="branch c: it has no reactance, so it cannot be a tie"):
        split(triangle(line("c", (1, 2)), area=2))
    with pytest.raises(ValueError, match="its ends differ in angle, but its reactance is zero"):
        line("c", (1, 2), shift_rad=0.1)


def shortened(case, seed, reactance_pu):
    """Two in five of the branches inside regions get this reactance, over their loop weight."""
    rng, ties = np.random.default_rng(seed), {one.id for one in tie_lines(case.network)}
    free = {"shift_rad": 0.0, "tap": 1.0, "min_angle_rad": None, "max_angle_rad": None}
    branches = [
        one.model_copy(update={"reactance_pu": reactance_pu / min(one.loop_weight, 1e4), **free})
        if rng.random() < 0.4 and one.id not in ties and one.rating_mw
        else one
        for one in case.network.branches
    ]
    return replace(case, network=case.network.model_copy(update={"branches": branches}))


@pytest.mark.parametrize("seed", range(12))
def test_flows_are_the_limit_of_a_small_reactance(seed):
    exact, near = (shortened(random_case(seed), seed, x).network for x in (0, 1e-6))
    injection = np.random.default_rng(seed).normal(0, 50, (3, len(exact.buses)))
    expected = Solver(near).flows_mw(injection)
    assert Solver(exact).flows_mw(injection) == pytest.approx(expected, abs=1e-2)
    grid, idle = Grid(exact), Grid(exact).flows_mw(0 * injection)
    assert grid.flows_mw(injection) == pytest.approx(expected, abs=1e-2)
    response = grid.flow_response(np.arange(len(exact.branches)))
    assert injection @ response.T + idle == pytest.approx(expected, abs=1e-2)
    assert grid.angles_rad(injection) == pytest.approx(Grid(near).angles_rad(injection), abs=1e-5)


def test_optima_and_schedules_with_losses_and_outages(tmp_path):
    solved = 0
    for seed in range(30):
        case = with_contingencies(random_case(seed, 2, 2), seed)
        case = with_outages(case, seed) if seed % 3 == 0 else case
        exact, near = (shortened(case, seed, x) for x in (0, 1e-4))
        try:
            best_mwh = solve_central(near).curtailment_mwh
        except InfeasibleError:
            continue
        assert solve_central(exact).curtailment_mwh == pytest.approx(best_mwh, abs=0.05)
        if (result := coordinate(exact, effort=0.3, repair=3)).dispatches:
            assert result.violations(exact, tmp_path) == [], seed
            solved += any(one.is_coupler for one in exact.network.branches)
    assert solved >= 10
