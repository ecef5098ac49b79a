"""A region's power flow and its dispatch levels, on random networks."""

import numpy as np
import pytest

from tests.support.random_cases import random_case
from tieline.messages.grid import Border
from tieline_agent.model.grid import Grid
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_study.audit.power_flow import power_flow

NOISE_MW = 1e-7


def test_flows_and_their_sensitivities_match_the_audits_power_flow():
    for seed in range(25):
        network = random_case(seed).network
        grid, buses = Grid(network), len(network.buses)
        injection = np.random.default_rng(seed).uniform(-80, 80, (3, buses))
        expected = power_flow(network, injection).flow_mw
        assert grid.flows_mw(injection) == pytest.approx(expected, abs=NOISE_MW), seed
        nudged = power_flow(network, injection[0] + np.eye(buses)).flow_mw - expected[0]
        response = grid.flow_response(np.arange(len(network.branches)))
        assert response == pytest.approx(nudged.T, abs=NOISE_MW), seed


def limits(case):
    """Period × unit outputs and unit ramps, straight from the case."""
    horizon, columns = case.forecast.horizon, []
    for unit in case.network.units:
        if available := case.forecast.available_mw.get(unit.id):
            columns.append(([0] * horizon.periods, available, np.inf, np.inf))
        else:
            rates = unit.ramp_up_mw_per_min, unit.ramp_down_mw_per_min
            ramps = [(rate or np.inf) * horizon.period_minutes for rate in rates]
            columns.append((*np.outer([unit.min_mw, unit.max_mw], [1] * horizon.periods), *ramps))
    return [np.array(part).T for part in zip(*columns, strict=True)]


@pytest.mark.parametrize("periods", [1, 2, 7])
def test_levels_hold_the_plan_and_allow_every_move_between_periods(periods):
    widths = []
    for seed in range(20):
        case, rng = random_case(seed, periods=periods), np.random.default_rng(seed)
        system = System(Region(case.network, Border(ties=[]), case.forecast))
        least, most, up, down = limits(case)
        initial = np.array([unit.initial_mw for unit in case.network.units], dtype=float)
        plan, before = system.low.copy(), initial
        for period in range(periods):
            floor, cap = np.fmax(least[period], before - down), np.fmin(most[period], before + up)
            share = rng.uniform(-0.5, 1.5, len(up)).clip(0, 1)  # Half the moves are at a limit.
            before = plan[period, system.outputs] = floor + share * (cap - floor)

        bands = system.limit(Ramp).bands_around(plan, system.low, system.high)
        low, high = (level[:, system.outputs] for level in bands)
        excesses = {
            "the plan": [low - plan[:, system.outputs], plan[:, system.outputs] - high],
            "unit limits": [least - low, high - most],
            "ramps": [high[1:] - low[:-1] - up, high[:-1] - low[1:] - down],
            "the first ramp": [high[0] - initial - up, initial - low[0] - down],
        }
        for what, excess in excesses.items():
            assert not (np.array(excess) > NOISE_MW).any(), (seed, what)
        widths += list((high - low)[:, np.isfinite(up + down)].ravel())
    assert np.mean(np.array(widths) > 0.01) > 0.4, "bands of no width would pass all the above"
