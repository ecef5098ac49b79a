"""The agent's grouped method, against LPs, sums on paper and the second solver."""

import pickle
from datetime import UTC, datetime
from itertools import count, islice, product

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support.in_process import Run
from tests.support.oracle import central_optimum
from tests.support.random_cases import random_case, with_costs
from tieline.errors import InfeasibleError, InputError
from tieline.messages.grid import Border, Branch, Bus, Forecast, Network, TieEnd, Unit
from tieline.messages.horizon import Horizon
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.messages.publication import PublicationRequest
from tieline.messages.ties import Tie
from tieline_agent.method.grouped.region import grouped_region
from tieline_agent.method.publish import publish
from tieline_agent.method.widest import widest_levels
from tieline_agent.model.aggregate import Aggregate
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_agent.verification.verify import Checker
from tieline_study.case.split import split

COST = Objective(kind="cost", curtailment_price_per_mwh=20)


def two_buses(line_mw=None, load_mw=0, buses=(1, 2), labels=(None, None), periods=1, ramp=None):
    """Bus 1 has a 0-200 MW unit, 80 MW of wind and 100 MW of load. Each tie is rated 50 MW."""
    start = datetime(2030, 1, 1, tzinfo=UTC)
    ramps = {"ramp_up_mw_per_min": ramp, "ramp_down_mw_per_min": ramp}
    network = Network(
        buses=[Bus(id=1, load_mw=100), Bus(id=2, load_mw=load_mw)],
        branches=[Branch(id="inner", from_bus=1, to_bus=2, reactance_pu=0.1, rating_mw=line_mw)],
        units=[Unit(id="coal", bus=1, max_mw=200, **ramps), Unit(id="wind", bus=1, max_mw=80)],
    )
    ends = [
        TieEnd(id=id, bus=bus, neighbour="them", group=label)
        for id, bus, label in zip("ab", buses, labels, strict=False)
    ]
    horizon = Horizon(start=start, period_minutes=60, periods=periods)
    forecast = Forecast(horizon=horizon, load_mw={}, available_mw={"wind": [80] * periods})
    ties = [
        Tie(id=end.id, from_region="them", to_region="us", reactance_pu=0.1, rating_mw=50)
        for end in ends
    ]
    return System(Region(network, Border(ties=ends), forecast), "us", ties)


def regions(seeds, objective=CURTAILMENT):
    for seed in seeds:
        case = with_costs(random_case(seed, 2 + seed % 2, 3), seed)
        if central_optimum(case, objective) is None:
            continue
        parts = split(case)
        for name, own in parts.regions.items():
            ties = [tie for tie in parts.ties if name in (tie.from_region, tie.to_region)]
            yield own, System(Region(own.network, own.border, own.forecast), name, ties, objective)


def corners(one):
    return sorted(one.polytope.vertices.round(6).tolist())


def test_the_closed_form_margins_are_the_optimum_of_a5():
    rng, tested = np.random.default_rng(0), 0
    for _, whole in regions(range(6, 16)):
        system, ties = whole.window(slice(1)), len(whole.ties)
        least, most = np.sort(rng.uniform(-100, 100, (2, 1, ties)), axis=0)
        margins = Aggregate(system, [list(range(ties))], least, most).rating.margin_mw[0]
        box = np.array(list(product(*zip(least[0], most[0], strict=True))))
        fit, ones = np.column_stack([box.sum(axis=1), np.ones(len(box))]), np.ones((len(box), 1))
        rows = system.limit(BranchRating).coefficients(np.arange(len(margins)))[:4, system.imports]
        for row, margin in zip(rows, margins, strict=False):
            sides = np.block([[fit, -ones], [-fit, -ones]]), np.append(box @ row, -box @ row)
            assert margin == pytest.approx(linprog([0, 0, 1], *sides, bounds=(None, None)).fun)
            tested += margin > 1 and ties > 2
    assert tested > 5


def test_a_region_worked_out_on_paper():
    """Wind is spilled once imports pass 20 MW. An import at bus 2 raises it by 0.001 rad per MW."""
    region = grouped_region(two_buses(load_mw=0))
    assert (region.groups, region.warnings) == ([["a", "b"]], [])
    assert corners(region.envelopes[0][0]) == [[-100, 0], [-100, 80], [20, 0], [100, 80]]
    assert region.angle_response == pytest.approx(np.array([[0, 0], [0, 0.001]]))


def test_a_branch_narrows_a_range():
    region = grouped_region(two_buses(line_mw=30, load_mw=10))
    assert region.least_import_mw[0] == pytest.approx([-50, -20])
    assert region.most_import_mw[0] == pytest.approx([50, 40])


def test_no_ties_and_a_fixed_flow_leave_only_z():
    assert corners(grouped_region(two_buses(buses=())).envelopes[0][0]) == [[0], [80]]
    fixed = grouped_region(two_buses(line_mw=1e-9, load_mw=25, buses=(2,)))
    assert corners(fixed.envelopes[0][0]) == [[25, 0], [25, 80]]


def test_groups_follow_the_operator():
    assert grouped_region(two_buses(labels=("them", None))).groups == [["a"], ["b"]]
    assert grouped_region(two_buses(labels="xy"), [["b", "a"]]).groups == [["a", "b"]]
    with pytest.raises(InputError, match="each of these ties once: a, b"):
        grouped_region(two_buses(), [["a"], ["a"]])


def test_a_margin_that_forbids_standing_alone_splits_the_group():
    """Alone, the line carries 28 MW. Tie a has the narrower range, and sets a margin of 5 MW."""
    system = two_buses(line_mw=30, load_mw=28)
    system.low[:, system.imports.start], system.high[:, system.imports.start] = -5, 5
    region = grouped_region(system)
    assert region.groups == [["a"], ["b"]]
    assert "branch inner, rated 30.0 MW, needed a margin of 5.0 MW" in region.warnings[0]
    assert "stand alone" in region.warnings[0]
    assert grouped_region(system, levels="widest").groups == [["a", "b"]]


def test_margins_that_empty_a_region_split_its_group_and_name_the_branch():
    causes = set()
    for own, system in regions(range(40)):
        region = grouped_region(
            system.window(slice(1)), [[t.id for t in system.ties]], "widest", 0.01
        )
        for warning in region.warnings:
            assert any(f"branch {branch.id}," in warning for branch in own.network.branches)
            causes.add(warning.partition("which ")[2])
        if len(causes) == 2:
            break
    assert causes == {"is more than its rating.", "left the region no dispatch."}


def test_a_region_with_no_dispatch_says_so():
    with pytest.raises(InfeasibleError, match="whatever the ties carry"):
        grouped_region(two_buses(line_mw=30, load_mw=90))


def test_the_widest_levels_serve_the_per_tie_method_too(tmp_path):
    case = next(one for seed in count() if central_optimum(one := random_case(seed), CURTAILMENT))
    run = Run(case, levels="widest")
    assert {len(one.envelopes) for one in run.publications.values()} == {1}
    while run.outcome.unmatched and run.exchanges < 5:
        run.refine()
    assert run.settle().violations(case, tmp_path) == []


@pytest.mark.parametrize(("periods", "widths"), [(2, [30, 30]), (3, [60, 0, 60])])
def test_the_widest_levels(periods, widths):
    """Ramps of 30 MW let two neighbouring bands be 60 MW wide together."""
    system = two_buses(periods=periods, ramp=0.5)
    _, (low, high) = widest_levels(system, np.zeros((periods, 1), dtype=bool))
    assert (high - low)[:, 0] == pytest.approx(widths)
    assert max(*(high[1:, 0] - low[:-1, 0]), *(high[:-1, 0] - low[1:, 0])) <= 30 + 1e-9


def extreme_split(rng, region, period, totals):
    """Each group's ties are filled in random order, so all but one are at an end of their range."""
    imports, ids = region.least_import_mw[period].copy(), [tie.id for tie in region.system.ties]
    for group, total in zip(region.groups, totals, strict=True):
        members = rng.permutation([ids.index(tie) for tie in group])
        for tie in members:
            wanted = imports[tie] + total - imports[members].sum()
            imports[tie] = min(wanted, region.most_import_mw[period, tie])
    return imports


@pytest.mark.parametrize(
    ("objective", "levels", "seeds"),
    [
        (CURTAILMENT, "plans", range(6)),
        (CURTAILMENT, "widest", range(6, 16)),
        (COST, "widest", range(16, 20)),
    ],
)
def test_every_split_at_every_vertex_can_be_dispatched(objective, levels, seeds):
    rng, with_margins = np.random.default_rng(0), 0
    for own, system in regions(seeds, objective):
        region = grouped_region(system, levels=levels, effort=0.1)
        checker = Checker(
            own.network, own.border, own.forecast, system.name, system.ties, objective
        )
        with_margins += region.system.rating.margin_mw.max(initial=0) > 1
        for _ in range(15):
            point = []
            for period, one in enumerate(region.envelopes[rng.integers(len(region.envelopes))]):
                vertex = rng.integers(len(one.states))
                *totals, z = one.polytope.vertices[vertex]
                imports = extreme_split(rng, region, period, totals)
                angles = one.base_angle_rad[vertex] + region.angle_response @ imports
                point.append((imports, z, angles))
            assert checker.miss(*zip(*point, strict=True)) is None
    assert with_margins >= 2


def test_a_publication_does_not_depend_on_where_its_tasks_run():
    def elsewhere(function, tasks):
        return [function(pickle.loads(pickle.dumps(task))) for task in tasks[::-1]][::-1]

    parts = split(random_case(0, 2, 6))
    name, own = next(iter(parts.regions.items()))
    region = Region(own.network, own.border, own.forecast)
    request = PublicationRequest(
        id="1", region=name, horizon=region.horizon, ties=parts.ties, method="grouped"
    )
    assert publish(region, request, 0.1) == publish(region, request, 0.1, elsewhere)


@pytest.mark.parametrize("levels", ["plans", "widest"])
def test_rounds_keep_the_grouping_and_bound_the_true_optimum(levels, tmp_path):
    cases = (random_case(seed, 2, 3) for seed in count())
    solvable = ((case, central_optimum(case, CURTAILMENT)) for case in cases)
    for case, optimum in islice((pair for pair in solvable if pair[1] is not None), 3):
        run = Run(case, effort=0.2, grouped=list(split(case).regions), levels=levels)
        first = [one.grouping for one in run.publications.values()]
        run.refine()
        run.refine()
        result = run.settle()
        assert [one.grouping for one in run.publications.values()] == first
        assert result.violations(case, tmp_path) == []
        assert result.outcome.lower_bound <= optimum <= result.achieved + 0.01
