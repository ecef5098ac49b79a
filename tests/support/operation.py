"""Services that are operated over several runs, on two buses that can be worked by hand."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from tieline.messages.contingencies import Contingencies
from tieline.messages.grid import Branch, Bus, Forecast, Network, PolynomialCost, Store, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage
from tieline_study.case.data import CaseData
from tieline_study.case.split import split

MIDNIGHT = datetime(2030, 3, 1, tzinfo=UTC)


def hour(number):
    return MIDNIGHT + timedelta(hours=number)


def hours(first, last, minutes=60):
    periods = round((last - first) * 60 / minutes)
    return Horizon(start=hour(first), period_minutes=minutes, periods=periods)


def outage(element, first, last, max_mw=None):
    return Outage(element=element, start=hour(first), end=hour(last), max_mw=max_mw)


def pair(load, wind=None, minutes=60, gas_mw=200, tie_mw=100, per_hour=10, **coal):
    """Region 1 has the load, cheap and slow coal, and dear gas. Region 2 has nothing but wind."""
    rate, wind = per_hour / 60, wind or [0] * len(load)
    coal = {"max_mw": 200, "ramp_up_mw_per_min": rate, "ramp_down_mw_per_min": rate} | coal
    network = Network(
        buses=[Bus(id=1, area=1), Bus(id=2, area=2)],
        units=[
            Unit(id="coal", bus=1, cost=PolynomialCost(linear=10), **coal),
            Unit(id="gas", bus=1, max_mw=gas_mw, cost=PolynomialCost(linear=90)),
            Unit(id="wind", bus=2, max_mw=200),
        ],
        branches=[Branch(id="tie", from_bus=2, to_bus=1, reactance_pu=0.1, rating_mw=tie_mw)],
    )
    horizon = hours(0, len(load) * minutes / 60, minutes)
    return CaseData(
        network, Forecast(horizon=horizon, load_mw={"1": load}, available_mw={"wind": wind})
    )


def operate(world, case, desk=None, **agents):
    """Start and load services for a case. The options are the coordinator's, and all agents'."""
    parts = split(case)
    for name, own in parts.regions.items():
        operator = world.start_agent(name, **agents)
        operator.put_network(own.network)
        operator.put_border(own.border)
        operator.put_forecast(own.forecast)
        operator.put_outages(own.outages)
        operator.put_contingencies(own.contingencies)
    world.start_coordinator(**desk or {})
    world.register(parts.ties)
    return world.operators["1"]


def committed(world, horizon, **options):
    run = world.run(horizon, **options)
    assert run.state == "completed", run.failure
    return run


def outputs(world, unit="coal"):
    """Of all that is in force."""
    periods = world.operators["1"].timeline(hour(0), hour(72)).periods
    return pytest.approx([period.output_mw[unit] for period in periods], abs=1e-3)


def as_released(world, name):
    """From now on the coordinator takes this region's agent for one of version 1."""
    gone = {"title": "Not Found", "status": 404, "detail": "Not Found", "code": "not-found"}

    def without_the_route(request, _):
        if world.is_for(request, name, "POST") and request.url.path == "/v1/preparations":
            return httpx.Response(404, json=gone)

    world.wire.on_response = without_the_route


def corridor(*listed, emergency_mw=60, gas_mw=200, periods=2, outages=()):
    """Wind in region 1 feeds 150 MW of load in region 2, on two ways of one reactance.

    bus 1 ── canary-line ── bus 2 ── a ── bus 4 ── canary-far ── bus 5 (load and gas)
      └───── canary-twin ── bus 3 ── b ── bus 6 ── canary-weak ────┘

    Only canary-weak is rated low: 50 MW, so the intact grid carries 100 MW. If the first way is
    lost, it carries all, so its emergency rating caps the export. Bus 7 hangs on a spur.
    """
    ends = {"canary-line": (1, 2), "a": (2, 4), "canary-far": (4, 5), "canary-spur": (1, 7)}
    ends |= {"canary-twin": (1, 3), "b": (3, 6), "canary-weak": (6, 5)}
    limits = {"canary-weak": {"rating_mw": 50, "emergency_mw": emergency_mw}}
    branches = [
        Branch(
            id=id,
            from_bus=one,
            to_bus=other,
            reactance_pu=0.1,
            **limits.get(id, {"rating_mw": 213.7719}),
        )
        for id, (one, other) in ends.items()
    ]
    network = Network(
        buses=[
            Bus(id=bus, area=1 + (4 <= bus <= 6), load_mw=150 * (bus == 5)) for bus in range(1, 8)
        ],
        units=[
            Unit(id="canary-wind", bus=1, max_mw=200),
            Unit(id="canary-gas", bus=5, max_mw=gas_mw),
        ],
        branches=branches,
    )
    forecast = Forecast(horizon=hours(0, periods), available_mw={"canary-wind": [120] * periods})
    given = Contingencies(all=True) if listed == ("all",) else Contingencies(branches=listed)
    return CaseData(network, forecast, outages=outages, contingencies=given)


def with_battery(case, **fields):
    """A lossless battery of 60 MW and 100 MWh at bus 1, which starts empty."""
    fields = {"charge_mw": 60, "discharge_mw": 60, "energy_mwh": 100, "initial_mwh": 0} | fields
    storage = [Store(id="canary-battery", **{"bus": 1} | fields)]
    return replace(case, network=case.network.model_copy(update={"storage": storage}))
