"""The quick check for overloads, against a power flow of every state."""

import numpy as np
import pytest

from benchmarks.cases import WINDY_DAY, rts
from tieline.messages.objective import CURTAILMENT
from tieline_agent.model import screen
from tieline_agent.model.batch import PeriodBatch
from tieline_agent.model.limits import WITHIN_A_PERIOD, Balance, BranchRating
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_study.case.split import split


@pytest.fixture(scope="module")
def system():
    parts = split(rts(WINDY_DAY, periods=3).case)
    own, ties = (
        parts.regions["1"],
        [tie for tie in parts.ties if "1" in (tie.from_region, tie.to_region)],
    )
    return System.attached(Region(own.network, own.border, own.forecast), "1", ties, CURTAILMENT)


def most_mw(system, period, per_mw):
    """Of a flow, over all balanced states: load what adds most, until demand is met."""
    low, high = (bound[period, : system.angles.start] for bound in (system.low, system.high))
    order = np.argsort(-per_mw)
    left_mw = system.limit(Balance).target[period].sum() - low.sum()
    taken_mw = np.diff(np.minimum((high - low)[order].cumsum(), left_mw), prepend=0)
    return per_mw @ low + per_mw[order] @ taken_mw


def test_no_balanced_state_can_overload_a_flow_that_it_skips(system):
    rating = system.limit(BranchRating)
    skipped = np.setdiff1d(np.arange(len(rating.ids)), screen.FlowScreen(system).flows)
    assert 0 < len(skipped) < len(rating.ids)
    for period in range(system.periods):
        rooms = rating.room_mw(np.full(len(skipped), period), skipped)
        for row, least, most in zip(rating.coefficients(skipped), *rooms, strict=True):
            per_mw = row[: system.angles.start]
            assert (
                least < -most_mw(system, period, -per_mw) <= most_mw(system, period, per_mw) < most
            )


def test_a_region_too_large_for_its_table_gets_the_same_optima(system, monkeypatch):
    rng, periods = np.random.default_rng(0), np.arange(60) % 3
    prices = rng.normal(size=(len(periods), 2 * len(system.ties)))

    def optima():
        batch = PeriodBatch(system, WITHIN_A_PERIOD, system.nothing_watched()[0])
        states, feasible = batch.solve(periods, system.low[periods], system.high[periods], prices)
        assert feasible.all() and batch.binding.any()
        assert system.limit(BranchRating).overloads(states, periods).excess_mw.max() < 1e-5
        return system.z(states, periods) + (prices * states[:, system.border]).sum(axis=1)

    by_table = optima()
    monkeypatch.setattr(screen, "LARGEST_TABLE", 0)
    assert optima() == pytest.approx(by_table, abs=1e-4)
