"""Lossy HVDC links, in cases worked by hand. Each lasts one hour."""

from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.in_process import coordinate
from tieline import hvdc
from tieline.messages.grid import Branch, Bus, Forecast, Link, Network, PolynomialCost, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.hvdc import HvdcEnergy
from tieline.messages.objective import CURTAILMENT, Objective
from tieline_study.case.data import CaseData
from tieline_study.scheduling.central import solve_central

HOUR = Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=60, periods=1)
COST = Objective(kind="cost")
FREE_CURTAILMENT = Objective(kind="cost", curtailment_price_per_mwh=0)

OUT = Link(id="out", from_bus=1, to_bus=2, min_mw=0, max_mw=300, loss_share=0.2)
BACK = Link(id="back", from_bus=2, to_bus=1, min_mw=0, max_mw=300, loss_share=0.2)
BOTH_WAYS = BACK.model_copy(update={"min_mw": -300})
LINE = Branch(id="line", from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=300)

where = pytest.mark.parametrize("regions", [1, 2], ids=["inside a region", "as ties"])


def near(expected):
    return pytest.approx(expected, abs=1e-2)


def coast_and_city(regions, links, branches=(), wind_mw=200, gas_mw=(0, 100)):
    """Wind at bus 1. At bus 2, 80 MW of load and gas at 50 a MWh."""
    gas = {"min_mw": gas_mw[0], "max_mw": gas_mw[1], "cost": PolynomialCost(linear=50)}
    network = Network(
        buses=[Bus(id=1), Bus(id=2, area=regions, load_mw=80)],
        units=[Unit(id="wind", bus=1, max_mw=200), Unit(id="gas", bus=2, **gas)],
        branches=branches,
        links=links,
    )
    return CaseData(network, Forecast(horizon=HOUR, available_mw={"wind": [wind_mw]}))


def both_ways_of_solving(case, objective, folder):
    """Centrally and coordinated: the curtailment, the flows, the links' energy and the warnings."""
    best, result = solve_central(case, objective), coordinate(case, objective, rounds=2)
    assert result.violations(case, folder) == []
    outcome, own = result.outcome, result.dispatches.values()
    flows = outcome.flow_mw | {name: mw for one in own for name, mw in one.flow_mw.items()}
    energy = HvdcEnergy.total(outcome.hvdc_energy, *(one.hvdc for one in own))
    warnings = [*outcome.warnings, *(text for one in own for text in one.warnings)]
    return [
        (best.curtailment_mwh, best.flow_mw, best.hvdc, best.warnings),
        (result.curtailment_mwh, flows, energy, warnings),
    ]


@where
@pytest.mark.parametrize("objective", [CURTAILMENT, COST, FREE_CURTAILMENT])
def test_an_opposed_pair_carries_only_what_the_load_needs(regions, objective, tmp_path):
    case = coast_and_city(regions, [OUT, BACK])
    for curtailed, flows, energy, warnings in both_ways_of_solving(case, objective, tmp_path):
        assert (flows["out"], flows["back"], curtailed) == (near([100]), near([0]), near(100))
        assert (energy.lost_mwh, energy.burnt_mwh, warnings) == (near(20), near(0), [])


@where
def test_no_power_circles_over_a_link_and_a_line(regions, tmp_path):
    case = coast_and_city(regions, [OUT], [LINE])
    for curtailed, flows, _, warnings in both_ways_of_solving(case, CURTAILMENT, tmp_path):
        assert (flows["out"], curtailed, warnings) == (near([0]), near(120), [])


@where
def test_burning_that_cannot_be_avoided_is_a_figure_and_a_warning(regions, tmp_path):
    """The gas cannot go below 98 MW. 50 MW go back, 40 return, and 32 arrive: 18 MW are burnt."""
    case = coast_and_city(regions, [OUT, BACK], wind_mw=0, gas_mw=(98, 100))
    for _, flows, energy, (warning,) in both_ways_of_solving(case, CURTAILMENT, tmp_path):
        assert (flows["back"], flows["out"], energy.lost_mwh) == (near([50]), near([40]), near(18))
        assert energy.burnt_mwh == near(0.2 * 40 * 2), "on the 40 MW that go all the way round"
        assert "16.00 MWh is burnt" in warning and "out, back" in warning


@where
def test_a_link_is_not_run_backwards_in_a_circle_to_save_fuel(regions, tmp_path):
    case = coast_and_city(regions, [BOTH_WAYS], [LINE], wind_mw=30)
    for _, flows, energy, warnings in both_ways_of_solving(case, COST, tmp_path):
        assert (flows["back"], energy.made_mwh, warnings) == (near([0]), near(0), [])


@where
def test_power_made_by_running_backwards_is_a_figure_and_a_warning(regions, tmp_path):
    case = coast_and_city(regions, [BOTH_WAYS], wind_mw=70, gas_mw=(0, 0))
    assert "makes power when it runs backwards" in case.notes[0] and "back" in case.notes[0]
    for _, flows, energy, (warning,) in both_ways_of_solving(case, CURTAILMENT, tmp_path):
        assert (flows["back"], energy.made_mwh) == (near([-80]), near(16))
        assert "16.00 MWh is made by running lossy HVDC back backwards" in warning


def cheap_unit_behind(links, regions, local_price, wind_mw=0):
    """A unit at 10 a MWh at bus 1. At bus 2, 80 MW of load, a dearer unit and the wind."""
    network = Network(
        buses=[Bus(id=1), Bus(id=2, area=regions, load_mw=80)],
        units=[
            Unit(id="coal", bus=1, max_mw=200, cost=PolynomialCost(linear=10)),
            Unit(id="gas", bus=2, max_mw=200, cost=PolynomialCost(linear=local_price)),
            Unit(id="wind", bus=2, max_mw=200),
        ],
        links=links,
    )
    return CaseData(network, Forecast(horizon=HOUR, available_mw={"wind": [wind_mw]}))


@where
@pytest.mark.parametrize("wind_mw", [0, 40])
@pytest.mark.parametrize(("local_price", "curtailment_price"), [(13, 20), (50, 1000)])
def test_losses_that_fuel_pays_for_cost_no_more_than_the_fuel(
    regions, wind_mw, local_price, curtailment_price
):
    """Coal arrives at 10 / 0.8 = 12.5 a MWh."""
    case = cheap_unit_behind([OUT, BACK], regions, local_price, wind_mw)
    objective = Objective(kind="cost", curtailment_price_per_mwh=curtailment_price)
    dispatches = coordinate(case, objective, rounds=2).dispatches.values()
    assert solve_central(case, objective).cost == near(12.5 * (80 - wind_mw))
    assert sum(one.cost for one in dispatches) == near(12.5 * (80 - wind_mw))


@pytest.mark.parametrize(
    ("wind_mw", "cost", "curtailed"), [(0, 1000, 0), (40, 500, 0), (200, 0, 120)]
)
def test_the_cheapest_dispatch_that_curtails_least_may_use_a_lossy_link(wind_mw, cost, curtailed):
    best = solve_central(cheap_unit_behind([OUT, BACK], 1, 100, wind_mw), CURTAILMENT)
    assert (best.cost, best.curtailment_mwh) == (near(cost), near(curtailed))
    assert best.hvdc.burnt_mwh == 0


def test_a_slow_cheap_unit_is_not_kept_up_by_burning_its_power():
    """Coal could serve the second hour's 80 MW only by making 50 MW for nobody in the first."""
    case = cheap_unit_behind([OUT, BACK], 1, 100)
    coal, gas, _ = case.network.units
    slow = coal.model_copy(update={"ramp_up_mw_per_min": 50 / 60})
    network = case.network.model_copy(update={"units": [slow, gas]})
    forecast = Forecast(horizon=HOUR.model_copy(update={"periods": 2}), load_mw={"2": [0, 80]})
    best = solve_central(CaseData(network, forecast), CURTAILMENT)
    assert (best.hvdc.burnt_mwh, best.cost) == (0, near(50 * 10 + 40 * 100))


def test_one_flow_back_is_counted_once_for_parallel_links():
    out = [hvdc.Line(name, 1, 2, np.array([100.0]), loss_share=0.05) for name in "abc"]
    energy, _ = hvdc.energy_of([*out, hvdc.Line("back", 2, 1, np.array([10.0]))], period_hours=1)
    assert (energy.lost_mwh, energy.burnt_mwh) == (near(15), near(0.5))
