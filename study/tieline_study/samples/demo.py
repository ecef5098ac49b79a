"""An invented spring day in three regions: a windy coast (1), a sunny plain (2) and a city (3).

The coast has wind to spare at night and the plain sun at noon, while the city has neither. Two
ties join the coast to the city, and one joins the plain to each, so the regions form a loop.
"""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import numpy as np

from tieline.arrays import Floats
from tieline.messages.grid import Branch, Bus, Forecast, Network, PolynomialCost, Store, Unit
from tieline.messages.horizon import Horizon
from tieline_agent.model.demand import demand_mw
from tieline_study.case.data import CaseData

_HOURS = np.arange(24)

# Bus: peak load in MW. The first digit of a bus is its region.
_LOADS = {11: 0, 12: 90, 13: 130, 14: 80, 21: 0, 22: 110, 23: 150, 24: 90}
_LOADS |= {31: 160, 32: 260, 33: 220, 34: 160}

# Bus, least and most MW, ramp in MW per minute, cost per MWh at no output and its quadratic term.
_THERMAL = [
    (13, 50, 220, 1.0, 24, 0.02),
    (14, 0, 120, 4.0, 62, 0),
    (23, 60, 260, 1.2, 28, 0.02),
    (24, 0, 140, 4.0, 68, 0),
    (32, 140, 480, 1.5, 32, 0.01),
    (34, 30, 300, 2.5, 45, 0.03),
    (33, 0, 140, 5.0, 90, 0),
]

# From, to, reactance in per unit, rating in MW.
_LINES = [
    *[(11, 12, 0.04, 260), (11, 13, 0.05, 240), (12, 14, 0.06, 160), (13, 14, 0.05, 180)],
    *[(21, 22, 0.04, 260), (21, 23, 0.05, 240), (22, 24, 0.06, 160), (23, 24, 0.05, 180)],
    *[(31, 32, 0.03, 300), (32, 33, 0.03, 300), (33, 34, 0.04, 250), (34, 31, 0.04, 250)],
]
_TIES = [(12, 31, 0.08, 130), (14, 32, 0.10, 110), (13, 22, 0.12, 90), (24, 34, 0.08, 140)]

_BATTERY = Store(
    id="S1",
    kind="battery",
    bus=32,
    charge_mw=150,
    discharge_mw=150,
    energy_mwh=600,
    initial_mwh=100,
    final_mwh=100,
    charge_efficiency=0.95,
    discharge_efficiency=0.95,
)

COMMENT = "The system of `tieline demo`."


def demo_case(battery: bool = False) -> CaseData:
    """Twelve buses over 24 hours. Every region can stand alone, but curtails less with ties."""
    thermal = [
        Unit(
            id=f"G{row}",
            kind="steam" if least else "gas turbine",
            bus=bus,
            min_mw=least,
            max_mw=most,
            ramp_up_mw_per_min=ramp,
            ramp_down_mw_per_min=ramp,
            cost=PolynomialCost(linear=linear, quadratic=quadratic),
        )
        for row, (bus, least, most, ramp, linear, quadratic) in enumerate(_THERMAL, start=1)
    ]
    plants = [(11, 420, _wind(2)), (14, 120, _wind(5)), (21, 460, _sun()), (33, 80, _sun())]
    renewable, available = [], {}
    for row, (bus, most, profile) in enumerate(plants, start=len(thermal) + 1):
        kind = "wind" if profile.all() else "solar"
        renewable.append(Unit(id=f"G{row}", kind=kind, bus=bus, max_mw=most, cost=PolynomialCost()))
        available[f"G{row}"] = (most * profile).round(1).tolist()
    network = Network(
        buses=[Bus(id=bus, area=bus // 10, load_mw=peak) for bus, peak in _LOADS.items()],
        units=thermal + renewable,
        storage=[_BATTERY] if battery else [],
        branches=[
            Branch(id=f"L{row}", from_bus=source, to_bus=sink, reactance_pu=x, rating_mw=rating)
            for row, (source, sink, x, rating) in enumerate(_LINES + _TIES, start=1)
        ],
    )
    load = {}
    for area in (1, 2, 3):
        peak = sum(bus.load_mw for bus in network.buses if bus.area == area)
        load[f"area:{area}"] = (peak * _demand()).round(1).tolist()
    horizon = Horizon(start=datetime(2025, 4, 15, tzinfo=UTC), period_minutes=60, periods=24)
    return CaseData(network, Forecast(horizon=horizon, load_mw=load, available_mw=available))


def in_two_regions(case: CaseData) -> CaseData:
    """Every bus outside area 1 is put into area 2, with its own share of the load."""
    buses = [bus.model_copy(update={"area": min(bus.area, 2)}) for bus in case.network.buses]
    columns = zip(buses, demand_mw(case.network, case.forecast).T, strict=True)
    load_mw = {str(bus.id): mw.round(3).tolist() for bus, mw in columns if mw.any()}
    network = case.network.model_copy(update={"buses": buses})
    return CaseData(network, case.forecast.model_copy(update={"load_mw": load_mw}))


def for_tomorrow(case: CaseData) -> CaseData:
    """From the next midnight on this machine's clock."""
    day = datetime.now(UTC).astimezone().date() + timedelta(days=1)
    start = datetime.combine(day, time()).astimezone(UTC)
    horizon = case.forecast.horizon.model_copy(update={"start": start})
    return replace(case, forecast=case.forecast.model_copy(update={"horizon": horizon}))


def _bump(hour: float, width_hours: float) -> Floats:
    return np.asarray(np.exp(-(((_HOURS - hour) / width_hours) ** 2)))


def _demand() -> Floats:
    """A share of the peak, with a working day and a higher evening."""
    return np.asarray(0.58 + 0.28 * _bump(10.5, 4.0) + 0.40 * _bump(19.0, 3.0))


def _wind(strongest_hour: float) -> Floats:
    return 0.58 + 0.34 * np.cos((_HOURS - strongest_hour) * np.pi / 12)


def _sun() -> Floats:
    return np.asarray(0.95 * np.sin((_HOURS - 6) * np.pi / 13).clip(min=0) ** 1.5)
