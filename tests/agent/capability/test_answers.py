"""The Python API, against figures worked by hand and against the second solver."""

import numpy as np
import pytest

from tests.support.line_grid import SHAPES, line
from tests.support.random_cases import random_case
from tieline.errors import InfeasibleError, InputError
from tieline_agent.capability import SecurityRegion
from tieline_agent.verification.verify import Checker
from tieline_study.case.split import split

REST = {"w": [0, 0], "e1": [0, 0], "e2": [0, 0]}


def told(answer):
    assert not answer.dispatchable
    return {(b.kind, b.name, b.period, b.limit_mw, round(b.excess_mw, 4)) for b in answer.blocks}


def test_limits_follow_the_line_the_ramp_and_the_ratings():
    limits = line(initial_mw=20).limits()
    east = limits.interfaces["east"]
    assert east.least_import_mw == pytest.approx([100 - 80 - 50, 100 - 80 - 80])
    assert east.most_import_mw == pytest.approx([100 + 50 - 20] * 2)
    assert limits.ties["e1"].least_import_mw == pytest.approx([-70, -100])
    assert limits.ties["w"].most_import_mw == pytest.approx([50, 50])


def test_least_curtailment_leaves_free_what_is_not_given():
    region = line()
    assert region.least_curtailment({"west": 0, "east": 0}).curtailment_mw == pytest.approx([40, 0])
    assert region.least_curtailment({"west": [-25, None]}).curtailment_mwh == pytest.approx(15)
    assert region.least_curtailment({}).curtailment_mwh == pytest.approx(0)


def test_a_branch_is_named_with_the_unit_that_cannot_relieve_it():
    answer = line().check(REST | {"e1": [-90, -60]})
    assert told(answer) == {("branch", "1-2", 0, 80, 10), ("unit-max", "coal", 0, 100, 0)}


def test_a_ramp_between_periods_is_named():
    answer = line().check(REST | {"e1": [80, -30]})
    assert told(answer) >= {("ramp-up", "coal", 1, 30, 20), ("unit-max", "wind", 1, 60, 0)}


def test_a_ramp_from_the_initial_output_is_named():
    answer = line(initial_mw=100).check(REST | {"e1": [45, 0]})
    assert told(answer) == {("ramp-down", "coal", 0, 30, 15), ("unit-min", "wind", 0, 0, 0)}


def test_an_imbalance_is_put_down_to_the_units_limits():
    assert told(line().check(REST | {"e1": [-40, -75]})) >= {
        ("shortfall", "the region", 1, None, 15),
        ("unit-max", "coal", 1, 100, 0),
        ("unit-max", "wind", 1, 60, 0),
    }


def test_ties_and_interfaces_beyond_their_ratings_are_named():
    assert told(line().check(REST | {"e2": [0, 45]})) == {("tie", "e2", 1, 40, 5)}
    answer = line(load=(200, 200)).least_curtailment({"east": [150, None]})
    assert told(answer) == {("interface", "east", 0, 140, 10)}


def test_angles_bind_only_when_given_and_only_by_their_differences():
    def angles(flow_mw):
        return {"w": [1 + flow_mw / 1000] * 2, "e1": [1, 1], "e2": [1, 1]}

    assert line().check(REST, angles(50)).curtailment_mw == pytest.approx([70, 10])
    blocked = line().check(REST, angles(70)).blocks
    assert (blocked[0].kind, blocked[0].period) == ("angle", 1)
    assert blocked[0].excess_mw == pytest.approx(10)


@pytest.mark.parametrize("ask", [SecurityRegion.limits, SecurityRegion.shape])
def test_a_region_with_no_dispatch_says_why(ask):
    with pytest.raises(InfeasibleError, match=r"period 1 .*1-2 \(80.00 MW\) is exceeded by 5.00"):
        ask(line(load=(200, 325)))


def test_all_faults_of_a_schedule_are_reported_at_once():
    with pytest.raises(InputError) as error:
        line().check({"w": [0], "e1": [0, np.nan], "x": [0, 0]})
    assert {fault.place.split()[1] for fault in error.value.faults} == {"w", "e1", "e2", "x"}


@pytest.mark.parametrize("seed", range(8))
def test_exact_answers_agree_with_the_second_solver(seed):
    parts, random = split(random_case(seed)), np.random.default_rng(seed)
    own = parts.regions["2"]
    region = SecurityRegion(own.network, own.border, own.forecast, parts.ties)
    checker = Checker(own.network, own.border, own.forecast, "2", region.ties)
    everything = np.sum([np.zeros(4), *own.forecast.available_mw.values()], axis=0)
    best = region.least_curtailment({}).import_mw
    for spread in (0, 1, 3, 10, 30, 100):
        imports = np.transpose(list(best.values())) + random.normal(0, spread, (4, len(best)))
        answer = region.check(dict(zip(best, imports.T, strict=True)))
        assert answer.dispatchable == checker.feasible(imports, everything) != bool(answer.blocks)
        if answer.dispatchable:
            assert checker.feasible(imports, answer.curtailment_mw)
            assert not checker.feasible(imports, np.add(answer.curtailment_mw, -0.01))
    for name, span in region.limits().interfaces.items():
        for mw, outwards in ((span.least_import_mw[2], -0.01), (span.most_import_mw[2], 0.01)):
            assert region.least_curtailment({name: [None, None, mw, None]}).dispatchable
            assert region.least_curtailment({name: [None, None, mw + outwards, None]}).blocks


@pytest.mark.parametrize("name", SHAPES)
def test_the_shape_is_inside_the_exact_region_and_its_two_forms_agree(name):
    region = line(**SHAPES[name])
    shape = region.shape()
    for period, polytope in enumerate(shape.envelopes[0]):
        slack = polytope.offsets - np.array(polytope.vertices) @ np.transpose(polytope.normals)
        assert slack.min(axis=0) == pytest.approx(0, abs=1e-5)
        for *imports, z in polytope.vertices:
            at = [[mw if t == period else None for t in range(2)] for mw in imports]
            answer = region.least_curtailment(dict(zip(shape.groups, at, strict=True)))
            assert answer.curtailment_mw[period] <= z + 1e-4
