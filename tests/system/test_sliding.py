"""Envelopes that slide: every mix that keeps their margins can be dispatched, and they pay."""

from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.in_process import RefusedScheduleError, Run, coordinate
from tests.support.oracle import central_optimum_mwh
from tests.support.random_cases import random_case, with_costs
from tieline.errors import InfeasibleError
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.objective import CURTAILMENT, Objective
from tieline_agent.method import sliders
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.limits.sliding import sliding_bands
from tieline_study.case.data import CaseData

PERIODS = 6


def horizon(periods):
    return Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=60, periods=periods)


def drawn_bands(seed):
    """Seven units with lopsided ramps. Some have outputs before and after, and some are derated."""
    rng, count = np.random.default_rng(seed), 7
    most_mw = rng.uniform(50, 400, count)
    up_mw, down_mw = most_mw * rng.uniform(0.05, 0.7, (2, count))
    up_mw[0], down_mw[1], up_mw[2] = np.inf, np.inf, up_mw[2] * (seed % 3 > 0)
    given_mw = most_mw * rng.uniform(0.2, 0.6, count)
    ends = np.where(rng.random((2, count)) < 0.3, given_mw, np.nan)
    units = [Unit(id=f"G{unit}", bus=1, max_mw=mw) for unit, mw in enumerate(most_mw)]
    ramp = Ramp(units, horizon(PERIODS), most_mw, up_mw, down_mw, *ends)
    low = np.tile(0.1 * most_mw, (PERIODS, 1))
    high = most_mw * np.where(rng.random((PERIODS, count)) < 0.05, 0.65, 1)
    ramp.narrow(low, high)
    groups = np.split(rng.permutation(count), [3])
    return sliding_bands(ramp, low, high, groups, given_mw), low, high, up_mw, down_mw


@pytest.mark.parametrize("seed", range(12))
def test_no_move_within_the_pace_breaks_a_ramp_or_a_limit(seed):
    (bottom, top, moving), low, high, up_mw, down_mw = drawn_bands(seed)
    travel_mw, pace = moving.travel_mw.sum(axis=1), moving.pace @ moving.travel_mw.any(axis=0)
    assert (travel_mw > 1).mean() > 0.4
    assert (bottom >= low - 1e-6).all() and (top + travel_mw <= high + 1e-6).all()
    assert (top - bottom >= pace * travel_mw - 1e-6).all(), "a band is as wide as its step"
    tightest = -np.inf
    for before in np.linspace(0, 1, 41):
        for after in (np.clip(before + sign * pace, 0, 1) for sign in (1, -1)):
            shift_mw = after * travel_mw[1:] - before * travel_mw[:-1]
            rise_mw, fall_mw = top[1:] - bottom[:-1] + shift_mw, top[:-1] - bottom[1:] - shift_mw
            tightest = max(tightest, (rise_mw - up_mw).max(), (fall_mw - down_mw).max())
    assert tightest == pytest.approx(0, abs=1e-6)


def with_jolts(publication, rng, margins=True):
    """Only the sliding envelopes, if any, with a z that rewards moving as fast as they allow."""
    envelopes = []
    for envelope in (one for one in publication.envelopes if one.margins):
        periods = []
        for period, one in enumerate(envelope.periods):
            z = (-1) ** period * 1000 * np.sum(one.coordinates, axis=1) + rng.random(len(one.z))
            changes = {"z": z.tolist()} | ({} if margins else {"coordinates": None})
            periods.append(one.model_copy(update=changes))
        kept = envelope.margins if margins else None
        envelopes.append(envelope.model_copy(update={"periods": periods, "margins": kept}))
    return publication.model_copy(update={"envelopes": envelopes or publication.envelopes})


def test_the_wildest_mixes_pass_the_whole_system_power_flow(tmp_path, monkeypatch):
    """Without the margins the same mixes are refused, so it is the margins that make them safe."""
    monkeypatch.setattr(sliders, "FEWEST_UNITS", 1)
    seen = Counter()
    for seed in range(24):
        case = random_case(seed, regions=2 + seed % 2, periods=4)
        objective = Objective(kind="cost") if seed % 4 == 0 else CURTAILMENT
        case = with_costs(case, seed) if seed % 4 == 0 else case
        try:
            run = Run(case, objective, effort=0.4)
        except InfeasibleError:
            continue
        published, rng = dict(run.publications), np.random.default_rng(seed)
        for margins in (True, False):
            run.publications = {k: with_jolts(one, rng, margins) for k, one in published.items()}
            run.coordination = run.coordinated_again()
            run.outcome = run.coordination.solve()
            if run.outcome.unmatched:
                break
            if margins:
                assert run.settle().violations(case, tmp_path) == [], seed
                seen["posted"] += 1
                seen["with a start"] += any(one.initial_mw for one in case.network.units)
            else:
                try:
                    run.settle()
                except RefusedScheduleError:
                    seen["refused without margins"] += 1
    assert seen["posted"] >= 8 and min(seen.values()) >= 3 and len(seen) == 3, seen


def calm_morning_windy_night(regions_units=1):
    """The coal region must run high while it is calm, and could then come down 30 MW an hour."""
    rate = {"ramp_up_mw_per_min": 0.5, "ramp_down_mw_per_min": 0.5}
    coal = [Unit(id=f"coal {n}", bus=1, max_mw=200, **rate) for n in range(regions_units)]
    network = Network(
        buses=[Bus(id=1, area=1, load_mw=100), Bus(id=2, area=2, load_mw=100)],
        units=[*coal, Unit(id="wind", bus=2, max_mw=300)],
        branches=[Branch(id="tie", from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=100)],
    )
    wind_mw = [0, 0, *range(14, 200, 14), 200, 200]
    return CaseData(network, Forecast(horizon=horizon(18), available_mw={"wind": wind_mw}))


def test_a_unit_follows_a_neighbours_wind_from_its_top_to_its_bottom(tmp_path):
    """Coal must cover 200 MW at first, and nothing at last. No band of 30 MW holds both."""
    case = calm_morning_windy_night()
    result = coordinate(case)
    assert result.violations(case, tmp_path) == []
    assert central_optimum_mwh(case) == pytest.approx(0, abs=1e-6)
    assert (result.exchanges, result.curtailment_mwh) == (1, pytest.approx(0, abs=0.01))
    fixed = coordinate(case, sliding=False)
    assert fixed.outcome.unmatched or fixed.curtailment_mwh > 100


@pytest.mark.parametrize(("units", "most_sliders"), [(1, 1), (5, 1), (8, 2)])
def test_no_slider_is_split_off_for_fewer_than_three_units(units, most_sliders):
    case = calm_morning_windy_night(units)
    unlike = [
        one.model_copy(update={"ramp_up_mw_per_min": 0.1 * 1.4**row})
        for row, one in enumerate(case.network.units)
    ]
    run = Run(CaseData(case.network.model_copy(update={"units": unlike}), case.forecast))
    (sliding,) = (one for one in run.publications["1"].envelopes if one.margins)
    assert len(sliding.margins) == most_sliders
    positions = np.vstack([one.coordinates for one in sliding.periods])
    assert positions.min() >= -1e-8 and positions.max() <= 1 + 1e-8
    assert not any(one.margins for one in run.publications["2"].envelopes)
