"""The method's promises on whole interconnections, against independent mathematics."""

from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import Phase, given, settings

from tests.support.in_process import Run, coordinate
from tests.support.oracle import central_optimum_mwh, least_waste_mwh, waste_mwh
from tests.support.random_cases import extreme_case, extremes, quirks, random_case, recipes
from tieline.errors import InfeasibleError
from tieline.messages.grid import Branch, Bus, Forecast, Network, Unit
from tieline.messages.horizon import Horizon
from tieline_study.case.data import CaseData
from tieline_study.case.split import split
from tieline_study.scheduling.central import isolated, solve_central

EXAMPLES = 40

NOISE_MWH = 0.01
"""Redispatch may miss each tie by 1e-4 MW, which over all ties and hours stays below this."""


def seeded(test):
    """Shrinking a seed would not make a case smaller, so there is none."""
    options = settings(
        max_examples=EXAMPLES, derandomize=True, deadline=None, phases=[Phase.generate]
    )
    return options(given(recipes)(test))


def check_posted(case, result, optimum, folder):
    assert result.violations(case, folder) == []
    assert optimum is not None
    assert result.curtailment_mwh >= optimum - NOISE_MWH
    assert (result.outcome.lower_bound or 0) <= optimum + NOISE_MWH
    for name, promised in result.outcome.promised_curtailment_mwh.items():
        assert result.dispatches[name].curtailment_mwh <= promised + NOISE_MWH


def test_every_posted_schedule_is_secure_and_never_beats_the_central_optimum(tmp_path):
    seen, covered = Counter(), Counter()

    @seeded
    def check(recipe):
        case = random_case(**recipe)
        optimum = central_optimum_mwh(case)
        seen["feasible"] += optimum is not None
        try:
            result = coordinate(case)
        except InfeasibleError:
            assert optimum is None, "a region would not publish, though a dispatch exists"
            return
        if result.outcome.unmatched:
            return
        check_posted(case, result, optimum, tmp_path)
        seen["posted"] += 1
        seen["curtailing"] += optimum > 1
        covered.update(quirks(case))

    check()
    assert seen["posted"] >= max(0.5 * EXAMPLES, 0.8 * seen["feasible"]), seen
    assert seen["curtailing"] >= 0.3 * EXAMPLES, seen
    assert min(covered.values()) > 0, covered


def test_the_same_holds_for_regions_with_no_unit_no_load_one_bus_or_no_limits(tmp_path):
    seen, covered = Counter(), Counter()
    for seed in range(30):
        case = extreme_case(seed)
        if (least := least_waste_mwh(case)) is None:
            seen["infeasible"] += 1
            with pytest.raises(InfeasibleError):
                solve_central(case)
            continue
        assert waste_mwh(case, solve_central(case)) == pytest.approx(least, abs=NOISE_MWH), seed
        alone = [central_optimum_mwh(one) for one in regions_alone(case)]
        assert (isolated(case) is None) == (None in alone), seed
        result = coordinate(case, effort=0.3, repair=3, grouped="1" if seed % 3 == 0 else "")
        seen["feasible"] += 1
        if not result.outcome.unmatched:
            check_posted(case, result, central_optimum_mwh(case), tmp_path)
            seen["posted"] += 1
            covered.update(extremes(case))
    assert seen["infeasible"] and seen["posted"] >= max(12, 0.9 * seen["feasible"]), seen
    assert min(covered.values()) > 0, covered


def regions_alone(case):
    return [CaseData(own.network, own.forecast) for own in split(case).regions.values()]


METHODS = {
    "grouped": {"grouped": "1234"},
    "mixed, with a round": {"grouped": "13", "rounds": 1},
    "widest": {"grouped": "124", "levels": "widest"},
}


@pytest.mark.parametrize("method", METHODS)
def test_the_same_holds_with_grouped_ties(method, tmp_path):
    seen, first = Counter(), 100 * list(METHODS).index(method)
    for seed in range(first, first + 10):
        case = random_case(seed, regions=2 + seed % 2, periods=2 + seed // 2 % 2)
        if (optimum := central_optimum_mwh(case)) is None:
            continue
        seen["feasible"] += 1
        result = coordinate(case, effort=0.3, repair=2, **METHODS[method])
        if not result.outcome.unmatched:
            check_posted(case, result, optimum, tmp_path)
            seen["posted"] += 1
            seen["sharing"] += result.largest_group > 1
    assert seen["posted"] >= max(5, 0.7 * seen["feasible"]), seen
    assert seen["sharing"] >= 2, seen


@pytest.mark.parametrize("grouped", ["", "123"])
def test_no_vertex_gives_away_the_forecast(grouped):
    """In most periods, each region could import enough to curtail all its wind."""
    case = self_sufficient([(13, 21), (23, 32)])
    for area, publication in Run(case, grouped=grouped).publications.items():
        most_mw = np.max([[max(one.z) for one in e.periods] for e in publication.envelopes], axis=0)
        shares = most_mw / case.forecast.available_mw[f"wind {area}"]
        assert 0.75 < shares.max() < 0.99
        assert len(set(shares.round(3))) > 3


def with_angle_limits(case, seed):
    """On half of the branches and ties: lopsided, and now and then on one side only."""
    draw, branches = np.random.default_rng(seed), []
    for branch in case.network.branches:
        reach_rad = abs(branch.reactance_pu) * draw.uniform(0.05, 0.5, 2)
        ends = {"min_angle_rad": -reach_rad[0], "max_angle_rad": reach_rad[1]}
        kept = {
            key: float(rad) + branch.shift_rad for key, rad in ends.items() if draw.random() < 0.4
        }
        branches.append(branch.model_copy(update=kept))
    return CaseData(case.network.model_copy(update={"branches": branches}), case.forecast)


def test_the_same_holds_with_angle_limits(tmp_path):
    seen = Counter()
    for seed in range(24):
        free = random_case(seed, regions=2, periods=2)
        if (optimum := central_optimum_mwh(case := with_angle_limits(free, seed))) is None:
            continue
        least = pytest.approx(least_waste_mwh(case), abs=NOISE_MWH)
        assert waste_mwh(case, solve_central(case)) == least
        flow_mw, network = solve_central(free).flow_mw, case.network
        seen["binding"] += any(
            abs(
                np.clip(flow_mw[one.id], *one.flow_limits_mw(network.base_mva)) - flow_mw[one.id]
            ).max()
            > 1
            for one in network.branches
        )
        method, grouped = (("per-tie", ""), ("grouped", "12"))[seed % 2]
        result = coordinate(case, effort=0.3, repair=2, grouped=grouped)
        if not result.outcome.unmatched:
            check_posted(case, result, optimum, tmp_path)
            seen[method] += 1
    assert min(seen["binding"], seen["per-tie"], seen["grouped"]) >= 3, seen


def test_the_central_solve_agrees_with_an_independent_lp():
    feasible = Counter()

    @seeded
    def check(recipe):
        case = random_case(**recipe)
        optimum = least_waste_mwh(case)
        feasible[optimum is not None] += 1
        if optimum is None:
            with pytest.raises(InfeasibleError):
                solve_central(case)
        else:
            assert waste_mwh(case, solve_central(case)) == pytest.approx(optimum, abs=1e-4)

    check()
    assert feasible[True] and feasible[False]


def self_sufficient(ties):
    """Three unlike regions, each of which can use all its own wind. Its buses are N1 to N3."""
    buses, units, ends, load_mw, available_mw = [], [], list(ties), {}, {}
    hours = np.arange(6)
    for area in (1, 2, 3):
        one, two, three = (10 * area + offset for offset in (1, 2, 3))
        buses += [Bus(id=bus, area=area, load_mw=bus % 10) for bus in (one, two, three)]
        ends += [(one, two), (two, three), (three, one)]
        ramps = {"ramp_up_mw_per_min": 1, "ramp_down_mw_per_min": 1}
        units += [
            Unit(id=f"gas {area}", bus=one, min_mw=10, max_mw=300, **ramps),
            Unit(id=f"wind {area}", bus=two, max_mw=60),
        ]
        load_mw[f"area:{area}"] = (100 + 20 * area + 15 * np.sin(hours + area)).tolist()
        available_mw[f"wind {area}"] = (30 + 20 * np.cos(hours * area / 2)).tolist()
    branches = [
        Branch(id=f"L{row}", from_bus=one, to_bus=other, reactance_pu=0.1, rating_mw=150)
        for row, (one, other) in enumerate(ends, start=1)
    ]
    horizon = Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=60, periods=6)
    forecast = Forecast(horizon=horizon, load_mw=load_mw, available_mw=available_mw)
    return CaseData(Network(buses=buses, units=units, branches=branches), forecast)


def calm_result(ties, folder):
    case = self_sufficient(ties)
    assert sum(alone.curtailment_mwh for alone in isolated(case)) <= NOISE_MWH
    result = coordinate(case)
    assert result.violations(case, folder) == []
    assert result.curtailment_mwh == pytest.approx(0, abs=NOISE_MWH)
    return result


def test_with_nothing_to_gain_radial_ties_carry_nothing(tmp_path):
    result = calm_result([(13, 21), (23, 32)], tmp_path)
    assert abs(np.array(list(result.outcome.flow_mw.values()))).max() < 1e-3


def test_with_nothing_to_gain_meshed_ties_carry_only_small_loop_flows(tmp_path):
    """With no net exchange, physics alone drives a flow around the loops: that is the yardstick."""
    ties = [(13, 21), (12, 22), (23, 32), (33, 11)]
    result = calm_result(ties, tmp_path)
    scheduled = abs(np.array(list(result.outcome.flow_mw.values())))
    natural = abs(loop_flows_mw(self_sufficient(ties))[: len(ties)])
    assert scheduled.sum() <= 1.1 * natural.sum()
    assert scheduled.max() <= 0.25 * 150


def loop_flows_mw(case):
    """Branch × period, when every region of `self_sufficient` serves its own load."""
    ids = [bus.id for bus in case.network.buses]
    ends = np.array(
        [[(bus == b.from_bus) - (bus == b.to_bus) for bus in ids] for b in case.network.branches]
    )
    injection = []
    for area in (1, 2, 3):
        load = np.array(case.forecast.load_mw[f"area:{area}"])
        wind = np.array(case.forecast.available_mw[f"wind {area}"])
        injection += [load - wind - load / 6, wind - load / 3, -load / 2]
    return np.linalg.pinv(ends.T) @ np.array(injection)  # All reactances are equal.


@pytest.mark.parametrize("ties", [[(13, 21)], []])
def test_a_region_with_no_ties_stands_alone(ties, tmp_path):
    assert calm_result(ties, tmp_path).dispatches["3"].import_mw == {}
    refined = coordinate(self_sufficient(ties), rounds=1)
    assert refined.curtailment_mwh == pytest.approx(0, abs=NOISE_MWH)
