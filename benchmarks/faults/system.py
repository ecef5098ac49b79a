"""Three regions in a loop, so small that a run is mostly protocol. Forecasts move the flows."""

from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any

from tieline.messages.grid import Branch, Bus, Forecast, Network, PolynomialCost, Unit
from tieline.messages.horizon import Horizon
from tieline_study.case.data import CaseData
from tieline_study.case.split import Split, split

REGIONS = ("1", "2", "3")
PERIODS = 6
PARTS = ((0, 2), (2, 4), (4, 6), (1, 3), (3, 6), (2, 3), (0, 4), (0, 6))
"""The first and the end period of the runs. Any two overlap, touch, or lie apart."""
RAMP_MW = {"G3": 30.0}
"""In a period."""


def horizon_of(seed: int) -> Horizon:
    start = datetime(2030, 1, 1, tzinfo=UTC) + timedelta(days=seed)
    return Horizon(start=start, period_minutes=60, periods=PERIODS)


def draw(horizon: Horizon, random: Random) -> Split:
    return split(draw_case(horizon, random))


def draw_case(horizon: Horizon, random: Random) -> CaseData:
    """Regions 1 and 2 have wind to spare, region 3 can use it all, and each can stand alone.

    Its cheap unit is slow. So runs that took no notice of each other would break its ramp.
    """
    rate = RAMP_MW["G3"] / horizon.period_minutes
    slow: dict[str, Any] = {"ramp_up_mw_per_min": rate, "ramp_down_mw_per_min": rate}

    def series(least: float, most: float) -> list[float]:
        return [round(random.uniform(least, most), 2) for _ in range(PERIODS)]

    network = Network(
        buses=[Bus(id=bus, area=bus) for bus in (1, 2, 3)],
        units=[Unit(id=f"G{bus}", bus=bus, max_mw=200) for bus in (1, 2)]
        + [Unit(id="G3", bus=3, max_mw=500, cost=PolynomialCost(linear=10), **slow)]
        + [Unit(id="G4", bus=3, max_mw=500, cost=PolynomialCost(linear=50))],
        branches=[
            Branch(id=f"L{row}", from_bus=a, to_bus=b, reactance_pu=0.1, rating_mw=200)
            for row, (a, b) in enumerate([(1, 2), (2, 3), (1, 3)], start=1)
        ],
    )
    forecast = Forecast(
        horizon=horizon,
        load_mw={"1": series(20, 50), "2": series(20, 50), "3": series(300, 320)},
        available_mw={"G1": series(60, 150), "G2": series(60, 150)},
    )
    return CaseData(network, forecast)
