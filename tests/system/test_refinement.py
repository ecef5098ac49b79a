"""Further exchanges on random interconnections, against the central optimum by other means."""

from itertools import count, islice, pairwise

import pytest

from tests.support.in_process import Run, coordinate
from tests.support.oracle import central_optimum
from tests.support.random_cases import lossless, random_case, with_costs
from tieline.messages.objective import Objective
from tieline_study.case.data import CaseData
from tieline_study.scheduling.central import solve_central

EFFORT = 0.3
NOISE_MWH = 0.01
"""Redispatch may miss each tie by 1e-4 MW, which over all ties and hours stays below this."""

SETTINGS = [("curtailment", 1), ("cost", 1), ("cost", 0.01), ("cost", 1000)]


@pytest.fixture(params=SETTINGS, ids=lambda setting: "{}-{}".format(*setting))
def study(request):
    """The objective, the noise in its unit, and endless feasible (seed, case, optimum)."""
    kind, scale = request.param
    objective = Objective(kind=kind, curtailment_price_per_mwh=20 * scale)

    def cases():
        for seed in count(100 * SETTINGS.index(request.param)):
            case = random_case(seed, 2 + seed % 3, 2 + seed % 2, [60, 15, 30, 120][seed % 4])
            case = with_costs(lossless(case), seed, scale)
            if (optimum := central_optimum(case, objective)) is not None:
                yield seed, case, optimum

    return objective, NOISE_MWH * (100 * scale if kind == "cost" else 1), cases()


def test_rounds_close_in_on_the_optimum_from_both_sides(study, tmp_path):
    objective, noise, cases = study
    gaps = []
    for seed, case, optimum in islice(cases, 4):
        run = Run(case, objective, EFFORT)
        results = [run.settle()]
        for _ in range(2):
            run.refine()
            results.append(run.settle())
        first, *bounds = (result.outcome.lower_bound for result in results)
        assert first is None
        assert bounds[0] <= bounds[1] <= optimum, seed
        for earlier, later in pairwise(result.outcome for result in results):
            if not earlier.unmatched:
                assert not later.unmatched and later.promised <= earlier.promised, seed
        for result in (result for result in results if result.dispatches):
            assert result.violations(case, tmp_path) == [], seed
            assert optimum - noise <= result.achieved <= result.outcome.promised + noise, seed
        if results[0].dispatches:
            gaps.append([result.outcome.promised - optimum for result in results])
    before, _, after = map(sum, zip(*gaps, strict=True))
    assert after <= before / 2 + noise


def tightened(case):
    """Ratings just above the flows of one dispatch leave the regions little common ground."""
    flows = solve_central(case).flow_mw
    branches = [
        branch.model_copy(update={"rating_mw": 1 + max(map(abs, flows[branch.id]))})
        for branch in case.network.branches
    ]
    return CaseData(case.network.model_copy(update={"branches": branches}), case.forecast)


def test_repair_finds_schedules_that_one_exchange_missed(study, tmp_path):
    objective, noise, cases = study
    for seed, loose, _ in islice(cases, 30):
        case = tightened(loose)
        result = coordinate(case, objective, repair=6, effort=EFFORT)
        assert not result.outcome.unmatched, seed
        if result.exchanges > 1:
            optimum = central_optimum(case, objective)
            assert result.violations(case, tmp_path) == [], seed
            assert result.outcome.lower_bound <= optimum <= result.achieved + noise, seed
            return
    pytest.fail("no case needed repair, so none was tested")


def test_the_central_solve_is_within_its_stated_error_of_the_true_curves(study):
    objective, noise, cases = study
    for seed, case, optimum in islice(cases, 5):
        best = solve_central(case, objective)
        achieved = best.cost if objective.kind == "cost" else best.curtailment_mwh
        assert achieved == pytest.approx(optimum, abs=noise / 100), seed
        finer = central_optimum(case, objective, secants=64)
        assert achieved - finer <= best.cost_error + noise / 100, seed
