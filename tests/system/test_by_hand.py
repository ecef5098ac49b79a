"""Cases small enough to work out on paper. Each lasts two half-hours."""

from datetime import UTC, datetime

import pytest

from tests.support.in_process import coordinate
from tieline.errors import InputError
from tieline.messages.grid import (
    Branch,
    Bus,
    Forecast,
    Network,
    PiecewiseCost,
    PolynomialCost,
    Unit,
)
from tieline.messages.horizon import Horizon
from tieline.messages.objective import CURTAILMENT, Objective
from tieline_study.case.data import CaseData
from tieline_study.scheduling.central import isolated, solve_central

COST = Objective(kind="cost", curtailment_price_per_mwh=20)
HORIZON = Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=30, periods=2)


def near(expected):
    return pytest.approx(expected, abs=1e-3)


def one_bus(load_mw, wind_mw=(0, 0), **curves):
    units = [Unit(id=name, bus=1, max_mw=80, cost=curve) for name, curve in curves.items()]
    network = Network(buses=[Bus(id=1)], units=[*units, Unit(id="wind", bus=1, max_mw=200)])
    series = {"load_mw": {"1": load_mw}, "available_mw": {"wind": wind_mw}}
    return CaseData(network, Forecast(horizon=HORIZON, **series))


def test_linear_costs_load_the_cheap_unit_first_and_price_the_curtailment():
    """First 80 × 10 + 20 × 30, then 15 MW spilled at 20; and 6 an hour fixed throughout."""
    curves = {"dear": PolynomialCost(linear=30, fixed=6), "cheap": PolynomialCost(linear=10)}
    best = solve_central(one_bus([100, 50], [0, 65], **curves), COST)
    assert best.output_mw == {"dear": near([20, 0]), "cheap": near([80, 0]), "wind": near([0, 50])}
    assert (best.cost, best.cost_error) == near((1400 / 2 + 300 / 2 + 6, 0))


def test_a_piecewise_unit_stops_at_its_kink_and_goes_on_beyond_its_last_point():
    """Its slopes are 10 and 40. It costs 400 at 30 MW, and 400 + 40 × 40 at 70 MW."""
    kinked = PiecewiseCost(points=[(10, 200), (30, 400), (50, 1200)])
    best = solve_central(one_bus([60, 150], kinked=kinked, flat=PolynomialCost(linear=25)), COST)
    assert best.output_mw["kinked"] == near([30, 70])
    assert (best.cost, best.cost_error) == near(((400 + 750 + 2000 + 2000) / 2, 0))


@pytest.mark.parametrize(("load_mw", "overstated"), [(40, 0), (45, 12.5), (42, 8)])
def test_a_quadratic_is_overstated_by_at_most_the_stated_error(load_mw, overstated):
    """Secants 10 MW wide lie 0.5 × (P − 40) × (50 − P) above the curve: 12.5 in the middle."""
    curve = PolynomialCost(fixed=7, linear=3, quadratic=0.5)
    best = solve_central(one_bus([load_mw] * 2, only=curve), COST)
    assert best.cost == near(7 + 3 * load_mw + 0.5 * load_mw**2 + overstated)
    assert best.cost_error == near(12.5)


def test_two_quadratics_come_within_the_stated_error_of_equal_marginal_costs():
    """0.2 a = 0.4 b and a + b = 81 give 54 and 27 MW, which cost 437.4."""
    curves = {"a": PolynomialCost(quadratic=0.1), "b": PolynomialCost(quadratic=0.2)}
    best = solve_central(one_bus([81, 81], **curves), COST)
    assert best.cost_error == near(2.5 + 5)
    assert 437.4 < best.cost <= 437.4 + best.cost_error


@pytest.mark.parametrize("prices", [(10, 30), (30, 10)])
def test_costs_break_ties_but_never_add_curtailment(prices):
    """Even a unit that is paid to run yields to the wind; then it takes all that is left."""
    curves = {f"at {price}": PolynomialCost(linear=price - 20) for price in prices}
    best = solve_central(one_bus([100, 100], [40, 120], **curves))
    assert (best.output_mw["at 10"], best.output_mw["at 30"]) == (near([60, 0]), near([0, 0]))
    assert (best.curtailment_mwh, best.cost) == near((10, -300))


def test_a_unit_without_a_curve_stops_only_the_cost_objective():
    case = one_bus([50, 50], priced=PolynomialCost(linear=10), bare=None)
    assert solve_central(case).cost is None
    with pytest.raises(InputError, match="units bare: "):
        solve_central(case, COST)


def coast_and_city():
    """Two ties in parallel share a transfer 2:1, so the first one's 40 MW caps it at 60 MW.

    The coast has 100 and then 30 MW of wind to spare. The city draws 100 MW, and its coal can
    fall only to 60 MW at first. So the coast sends 40 and then 30 MW of wind; its gas at 15 then
    undercuts the coal at 30 for the 30 MW that the ties can still carry.
    """
    gas, coal, peaker = (PolynomialCost(linear=price) for price in (15, 30, 90))
    network = Network(
        buses=[Bus(id=1, area=1, load_mw=20), Bus(id=2, area=2, load_mw=100)],
        units=[
            Unit(id="wind", bus=1, max_mw=150),
            Unit(id="gas", bus=1, max_mw=50, cost=gas),
            Unit(id="peaker", bus=2, max_mw=50, cost=peaker),
            Unit(id="coal", bus=2, max_mw=120, initial_mw=90, ramp_down_mw_per_min=1, cost=coal),
        ],
        branches=[
            Branch(id="short", from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=40),
            Branch(id="long", from_bus=2, to_bus=1, reactance_pu=0.2, rating_mw=40),
        ],
    )
    return CaseData(network, Forecast(horizon=HORIZON, available_mw={"wind": [120, 50]}))


@pytest.mark.parametrize(
    ("objective", "sent_mw", "coal_mw", "optimum"),
    [
        (CURTAILMENT, [40, 30], [60, 70], 60 / 2),
        (COST, [40, 60], [60, 40], (60 * 20 + 60 * 30 + 30 * 15 + 40 * 30) / 2),
    ],
)
def test_two_regions_reach_the_schedule_worked_by_hand(
    objective, sent_mw, coal_mw, optimum, tmp_path
):
    case = coast_and_city()
    result = coordinate(case, objective, rounds=3)
    assert result.outcome.flow_mw == {
        "short": near([2 * mw / 3 for mw in sent_mw]),
        "long": near([-mw / 3 for mw in sent_mw]),
    }
    assert result.dispatches["2"].output_mw["coal"] == near(coal_mw)
    assert (result.achieved, result.outcome.promised) == pytest.approx((optimum,) * 2, rel=1e-5)
    assert 0.99 * optimum <= result.outcome.lower_bound <= optimum
    assert result.violations(case, tmp_path) == []


def test_alone_the_coast_pays_for_its_spill_and_the_city_for_its_coal():
    costs = [dispatch.cost for dispatch in isolated(coast_and_city(), COST)]
    assert costs == near([(100 + 30) * 20 / 2, 100 * 30])
