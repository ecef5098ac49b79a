"""The coordinator's solver against the LP (51)-(59), written out plainly for HiGHS."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

from tests.support.in_process import Run
from tests.support.oracle import Program
from tests.support.random_cases import lossless, random_case, with_costs
from tieline.errors import InfeasibleError
from tieline.messages.objective import Objective
from tieline.messages.publication import Publication
from tieline_coordinator.method.coordination import Coordination
from tieline_coordinator.method.master import FLOW_COST, NEGLIGIBLE, NET_COST, SWING_COST

PENALTY = 1e6
"""Per MW that a tie's row is missed by. HiGHS cannot always prove the strict LP infeasible."""

DEAREST = {"curtailment": 1, "cost": 120}
"""No price in `with_costs`, curtailment included, is above this."""


def plain_lp(ties, publications, periods):
    lp, imports, angles = Program(), {}, {}
    for region, publication in publications.items():
        weights = _mixes(lp, publication)
        for period in range(periods):
            for column, tie in enumerate(publication.ties):
                end, own = (region, tie, period), weights[period]
                angles[end] = [(key, one.angle_rad[row][column]) for key, one, row in own]
                if not publication.grouping:
                    imports[end] = [(key, one.import_mw[row][column]) for key, one, row in own]
            if publication.grouping:
                _share(lp, publication, period, weights[period], imports, angles)
            for island in publication.islands:
                offset = "offset", region, island[0], period
                lp.variable(offset, None, None)
                for tie in island:
                    angles[region, tie, period].append((offset, 1))
    for tie in ties:
        for period in range(periods):
            lp.variable(flow := (tie.id, period), *tie.flow_limits_mw)
            start, end = (tie.from_region, *flow), (tie.to_region, *flow)
            _require(lp, [*imports[start], (flow, 1)], 0)
            _require(lp, [*imports[end], (flow, tie.loss_share - 1)], -tie.loss_mw)
            if tie.kind == "ac":
                stiffness = 100 / tie.reactance_pu
                drop = [(key, stiffness * angle) for key, angle in angles[start]]
                drop += [(key, -stiffness * angle) for key, angle in angles[end]]
                _require(lp, [*drop, (flow, -1)], stiffness * tie.shift_rad)
    return lp


def _share(lp, publication, period, weights, imports, angles):
    """(35), each group's sum, and θ = θ⁰ + Y·P."""
    grouping = publication.grouping
    ends = {tie: (publication.region, tie, period) for tie in publication.ties}
    ranges = zip(grouping.least_import_mw[period], grouping.most_import_mw[period], strict=True)
    for end, (least, most) in zip(ends.values(), ranges, strict=True):
        lp.variable(end, least, most)
        imports[end] = [(end, 1)]
    for end, response in zip(ends.values(), grouping.angle_response, strict=True):
        angles[end] += zip(ends.values(), response, strict=True)
    for column, group in enumerate(grouping.groups):
        mixed = [(key, -one.import_mw[row][column]) for key, one, row in weights]
        _require(lp, [*mixed, *((ends[tie], 1) for tie in group)], 0)


def _require(lp, terms, target):
    slacks = [(("slack", len(lp.equal), sign), sign) for sign in (1, -1)]
    for key, _ in slacks:
        lp.variable(key, 0, None, cost=PENALTY)
    lp.equal.append((terms + slacks, target))


def _mixes(lp, publication):
    """By period, each weight's key, vertex set and row. An envelope has one weight throughout."""
    weights, envelopes = [[] for _ in range(publication.horizon.periods)], []
    for number, envelope in enumerate(publication.envelopes):
        lp.variable(share := ("envelope", publication.region, number), 0, None)
        envelopes.append((share, 1))
        for period, vertices in enumerate(envelope.periods):
            keys = [(*share, period, row) for row in range(len(vertices.z))]
            for row, key in enumerate(keys):
                lp.variable(key, 0, None, cost=vertices.z[row])
                weights[period].append((key, vertices, row))
            lp.equal.append(([(share, -1), *((key, 1) for key in keys)], 0))
    lp.equal.append((envelopes, 1))
    return weights


def most_paid_for_calm(lp, ties, periods):
    """What the coordinator's small costs would add to this solution, and so may give up."""
    flows = np.array([[lp.value((tie.id, period)) for tie in ties] for period in range(periods)])
    swings = abs(np.diff(flows, axis=0, prepend=0)).sum()
    return (FLOW_COST + 2 * NET_COST) * abs(flows).sum() + SWING_COST * swings


def with_a_forced_flow(ties):
    """The first tie must run near its limit, which the hulls often do not allow."""
    forced = {"min_flow_mw": 0.8 * ties[0].flow_limits_mw[1]}
    return [ties[0].model_copy(update=forced), *ties[1:]]


def regrouped(publication, rng):
    """The same vertices in up to two groups, with any Y, and ranges that cut into their span."""
    count, fields = len(publication.ties), publication.model_dump()
    labels = rng.integers(2, size=count)
    members = np.array([labels == label for label in np.unique(labels)])
    response, spans = rng.normal(0, 1e-3, (count, count)), {}
    for envelope in fields["envelopes"]:
        for period, one in enumerate(envelope["periods"]):
            imports = np.array(one["import_mw"])
            spans.setdefault(period, []).extend(imports)
            one["import_mw"] = (imports @ members.T).tolist()
            one["angle_rad"] = (one["angle_rad"] - imports @ response.T).tolist()
    least, most = np.stack([np.quantile(one, [0.1, 0.9], axis=0) for one in spans.values()], 1)
    fields["grouping"] = {
        "groups": [np.array(publication.ties)[own].tolist() for own in members],
        "angle_response": response.tolist(),
        "least_import_mw": least.tolist(),
        "most_import_mw": np.maximum(least, most).tolist(),
    }
    return Publication(**fields)


@pytest.mark.parametrize("kind", DEAREST)
def test_it_matches_just_when_the_plain_lp_is_feasible_and_reaches_its_optimum(kind):
    seen = Counter()
    for seed in range(7):
        periods = 1 + seed % 3
        case = with_costs(random_case(seed, 2 + seed // 3, periods, minutes=30), seed)
        case = lossless(case)
        try:
            run = Run(case, Objective(kind=kind), effort=0.3, sliding=False)  # See test_margins.
        except InfeasibleError:
            continue
        rng = np.random.default_rng(seed)
        grouped = {name: regrouped(one, rng) for name, one in run.publications.items()}
        if seed % 2:
            grouped["1"] = run.publications["1"]
        methods = {"per-tie": run.publications, "grouped": grouped}
        for ties, method in product((run.ties, with_a_forced_flow(run.ties)), methods):
            coordination = Coordination(ties, run.horizon, run.objective)
            for publication in methods[method].values():
                coordination.add(publication)
            outcome, lp = coordination.solve(), plain_lp(ties, methods[method], periods)
            least = lp.minimum()
            feasible = all(lp.value(key) < 1e-6 for key in lp.columns if key[0] == "slack")
            seen[method, feasible] += 1
            assert bool(outcome.unmatched) != feasible, seed
            if feasible:
                noise = NEGLIGIBLE * (abs(least) + DEAREST[kind])
                calm = DEAREST[kind] * most_paid_for_calm(lp, ties, periods)
                found = outcome.promised / run.horizon.period_hours
                assert least - noise <= found <= least + calm + noise, seed
    assert all(seen[method, True] >= 4 and seen[method, False] for method in methods), seen
