"""The worth of a tie's last MW, against central solves with a lower limit."""

import numpy as np
import pytest

from tests.support.in_process import Run
from tests.support.oracle import central_optimum_mwh
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline.messages.horizon import Horizon
from tieline_study.case.data import CaseData


def two_ties(rating_mw, first_end=1):
    """They share the export 2:1, so a MW on the first lets 1.5 MW of wind through, if it blows."""
    ends = {"from_bus": first_end, "to_bus": 3 - first_end}
    network = Network(
        buses=[Bus(id=1, area=1, load_mw=10), Bus(id=2, area=2, load_mw=200)],
        units=[
            Unit(id="wind", bus=1, max_mw=300),
            Unit(id="gas", bus=2, max_mw=300),
        ],
        branches=[
            Branch(id="first", **ends, reactance_pu=0.1, rating_mw=rating_mw),
            Branch(id="second", **ends, reactance_pu=0.2, rating_mw=40),
        ],
    )
    horizon = Horizon(start="2030-01-01T00:00Z", period_minutes=30, periods=2)
    return CaseData(network, Forecast(horizon=horizon, available_mw={"wind": [150, 40]}))


@pytest.mark.parametrize("first_end", [1, 2])
@pytest.mark.parametrize("grouped", ["", "1", "12"])
def test_it_is_what_a_central_solve_would_lose_with_a_mw_less(first_end, grouped):
    case = two_ties(40, first_end)
    lost_mwh = central_optimum_mwh(two_ties(39, first_end)) - central_optimum_mwh(case)
    assert lost_mwh == pytest.approx(0.75)
    worth = Run(case, grouped=grouped).coordination.worth_per_mw()
    assert np.array(list(worth.values())) == pytest.approx(np.diag([lost_mwh, 0]), abs=0.002)
