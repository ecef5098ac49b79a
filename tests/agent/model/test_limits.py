"""Limits that differ by period, sums of two flows, and an output after the horizon.

No input sets these yet, so each is put into a system directly. Every problem must then obey it.
The figures are worked by hand.
"""

from datetime import UTC, datetime

import numpy as np
import pytest

from tieline.errors import InfeasibleError
from tieline.messages.grid import Border, Branch, Bus, Forecast, Network, TieEnd, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.ties import Tie
from tieline_agent.diagnosis.blocks import DIAGNOSIS_LIMITS, blocks
from tieline_agent.method.outline import outline
from tieline_agent.method.plans import PLAN_LIMITS, plan_alone
from tieline_agent.method.redispatch import CENTRAL_LIMITS, REDISPATCH_LIMITS
from tieline_agent.method.search import SEARCH_LIMITS, find_vertices
from tieline_agent.model.conditions import of_schedule
from tieline_agent.model.limits import ACROSS_PERIODS
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.ranges import TieRating
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

PERIODS = 6
"""More than one task of the search."""
HORIZON = Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=60, periods=PERIODS)
UNITS = [
    Unit(id="wind", bus=1, max_mw=100),
    Unit(id="coal", bus=2, max_mw=100, ramp_up_mw_per_min=0.5, ramp_down_mw_per_min=0.5),
]


@pytest.fixture
def system():
    """Wind at bus 1 reaches 100 MW of load at bus 2 over two equal lines of 60 MW."""
    lines = [Branch(id=id, from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=60) for id in "ab"]
    network = Network(buses=[Bus(id=1), Bus(id=2, load_mw=100)], units=UNITS, branches=lines)
    forecast = Forecast(horizon=HORIZON, available_mw={"wind": [100] * PERIODS})
    tie = Tie(id="tie", from_region="far", to_region="home", reactance_pu=0.1, rating_mw=20)
    border = Border(ties=[TieEnd(id="tie", bus=2, neighbour="far")])
    return System(Region(network, border, forecast), "home", [tie])


def curtailed_alone(system):
    return system.z(plan_alone(system, system.nothing_watched()).states)


def published(system, levels="plans"):
    probes, watched, _ = outline(system, levels, effort=1.0)
    return find_vertices(system, probes, watched, map)[0]


def least_published_z(system):
    return np.min([[min(one.z) for one in e.periods] for e in published(system)], axis=0)


def exceeded(system, import_mw):
    found = blocks(system, of_schedule(system, {"tie": import_mw}, None))
    return [(one.kind, one.name, one.period, one.excess_mw) for one in found if one.excess_mw]


def test_every_problem_lists_every_kind_that_a_system_has(system):
    kinds = set(map(type, system.limits))
    for listed in (PLAN_LIMITS, REDISPATCH_LIMITS, CENTRAL_LIMITS, DIAGNOSIS_LIMITS):
        assert set(listed) == kinds
    assert set(SEARCH_LIMITS) == kinds - set(ACROSS_PERIODS)
    assert {type(one) for one in system.limits if one.across_periods} == set(ACROSS_PERIODS)


def test_a_ties_rating_may_differ_by_period(system):
    high = np.array([[20.0], [20], [20], [20], [5], [20]])
    derated = system.with_limits(TieRating(["tie"], system.imports, -high, high))
    most = np.max([[np.max(one.import_mw) for one in e.periods] for e in published(derated)], 0)
    assert most == pytest.approx(high.ravel())
    assert exceeded(derated, 12) == [("tie", "tie", 4, 7)]


def with_ramp(system, up_mw=30, down_mw=30, before_mw=np.nan, after_mw=np.nan):
    """For the coal unit. A ramp is one number, or one for each of the seven steps."""

    def by_step(mw):
        return np.column_stack([np.full(PERIODS + 1, np.inf), np.broadcast_to(mw, PERIODS + 1)])

    ends = np.array([np.nan, before_mw]), np.array([np.nan, after_mw])
    ramp = Ramp(UNITS, HORIZON, np.array([100, 100]), by_step(up_mw), by_step(down_mw), *ends)
    return system.with_limits(ramp)


def test_the_last_periods_lead_into_the_output_after_them(system):
    """Coal comes down from 50 MW and must get to 100, at 30 MW a step. Wind gives way."""
    limited, expected = with_ramp(system, before_mw=50, after_mw=100), [20, 0, 0, 10, 40, 70]
    assert curtailed_alone(limited) == pytest.approx(expected)
    assert limited.low[:, 1] == pytest.approx(expected)
    assert least_published_z(limited) == pytest.approx([0, 0, 0, 0, 20, 50]), "20 MW can go abroad"
    assert exceeded(with_ramp(system, up_mw=10, after_mw=100), [0] * 5 + [20]) == [
        ("ramp-up", "coal", 5, 10)
    ]


def test_an_output_after_the_horizon_that_cannot_be_reached_is_named(system):
    with pytest.raises(InfeasibleError, match="to its output after the horizon of 100") as error:
        with_ramp(system, up_mw=10, before_mw=0, after_mw=100)
    ((kind, name, excess_mw),) = ((b.kind, b.name, b.excess_mw) for b in error.value.blocks)
    assert (kind, name, excess_mw) == ("ramp-up", "coal", 30)


def test_a_ramp_may_differ_by_step(system):
    up_mw, down_mw = np.array([30, 5, 30, 1, 30, 30, 30]), np.array([10, 20, 5, 30, 15, 30, 30])
    limited = with_ramp(system, up_mw, down_mw, before_mw=100)
    assert curtailed_alone(limited) == pytest.approx([90, 70, 65, 35, 20, 0])
    for levels in ("plans", "widest"):
        for probe in outline(limited, levels, effort=0.1).probes:
            around = limited.limit(Ramp).bands_around(probe.plan, limited.low, limited.high)
            low, high = (band[:, 1] for band in (probe.bands or around)[:2])
            assert (high[1:] - low[:-1] <= up_mw[1:-1] + 1e-7).all()
            assert (high[:-1] - low[1:] <= down_mw[1:-1] + 1e-7).all()
