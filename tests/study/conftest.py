from datetime import UTC, datetime

import pytest

from tieline.messages.grid import Branch, Bus, Forecast, Link, Network, Unit
from tieline.messages.horizon import Horizon
from tieline_study.case.data import CaseData


@pytest.fixture
def triangle():
    """Buses 1 and 2 (area 1) and 3 (area 2) in a ring of 1,000 MW/rad branches, for two half-hours.

    Bus 4 (area 2) is an island, whose 8 MW of demand takes 10 MW sent over DC1.
    """
    network = Network(
        base_mva=50,
        buses=[
            Bus(id=1),
            Bus(id=2),
            Bus(id=3, area=2, load_mw=100),
            Bus(id=4, area=2, shunt_mw=8),
        ],
        units=[
            Unit(id="G1", bus=1, min_mw=110, max_mw=120, ramp_up_mw_per_min=0.01),
            Unit(
                id="G2",
                bus=3,
                min_mw=10,
                max_mw=70,
                ramp_up_mw_per_min=1,
                ramp_down_mw_per_min=0.5,
                initial_mw=40,
            ),
        ],
        branches=[
            Branch(id="L1", from_bus=1, to_bus=2, reactance_pu=0.05),
            Branch(id="L2", from_bus=2, to_bus=3, reactance_pu=0.04, tap=1.25),
            Branch(id="L3", from_bus=3, to_bus=1, reactance_pu=0.05, shift_rad=0.03, rating_mw=70),
        ],
        links=[
            Link(id="DC1", from_bus=1, to_bus=4, min_mw=5, max_mw=20, loss_mw=1, loss_share=0.1)
        ],
    )
    forecast = Forecast(
        horizon=Horizon(start=datetime(2020, 1, 1, tzinfo=UTC), period_minutes=30, periods=2),
        load_mw={"area:2": [90, 120]},
        available_mw={"G1": [100, 130]},
    )
    return CaseData(network, forecast)
