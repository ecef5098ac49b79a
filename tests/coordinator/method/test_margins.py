"""Rows on coordinates, which the coordinator keeps without knowing what they mean."""

from datetime import UTC, datetime

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import linprog

from benchmarks.programs import coordination_program
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Envelope, Margin, Publication, VertexSet
from tieline.messages.ties import Tie
from tieline_coordinator.method.coordination import Coordination
from tieline_coordinator.method.solver import interior

TIE = Tie(id="tie", from_region="a", to_region="b", kind="hvdc", rating_mw=100)
PERIODS = 4
HORIZON = Horizon(start=datetime(2030, 1, 1, tzinfo=UTC), period_minutes=60, periods=PERIODS)


def vertices(import_mw, z, coordinates=None):
    imports, angles = [[mw] for mw in import_mw], [[0]] * len(z)
    return VertexSet(import_mw=imports, angle_rad=angles, z=z, coordinates=coordinates)


def publication(region, *envelopes):
    return Publication(
        id="1", region=region, horizon=HORIZON, ties=["tie"], islands=[], envelopes=envelopes
    )


def solved(*publications):
    coordination = Coordination([TIE], HORIZON)
    for one in publications:
        coordination.add(one)
    outcome = coordination.solve()
    return outcome, coordination


def taker(**margin):
    """It can take up to 100 MW, and its coordinate is the share that it takes."""
    defaults = {"now": [1], "before": [0], "constant": [0] * PERIODS, "most": [1] * PERIODS}
    periods = [vertices([0, 100], [0, 0], [[0], [1]])] * PERIODS
    return publication("b", Envelope(periods=periods, margins=[Margin(**defaults | margin)]))


def giver(*spare_mw):
    return publication("a", Envelope(periods=[vertices([0, -mw], [mw, 0]) for mw in spare_mw]))


@pytest.mark.parametrize(
    ("margin", "spare_mw", "flows_mw"),
    [
        (
            {"before": [-1], "constant": [1, 0.3, 0.3, 0.3], "most": [3, 0.6, 0.6, 0.6]},
            [0, 100, 100, 20],
            [0, 30, 50, 20],
        ),
        ({"carry": 1, "most": [0.4, 0.5, 1.2, 1.2]}, [40, 100, 100, 0], None),
        ({"carry": 0.5}, [100] * 4, [100, 50, 50, 50]),
    ],
    ids=["a step", "a running sum", "a store that leaks"],
)
def test_hand_worked_margins(margin, spare_mw, flows_mw):
    outcome, coordination = solved(giver(*spare_mw), taker(**margin))
    assert (outcome.unmatched, coordination.fallbacks) == ([], 0)
    flows = outcome.flow_mw["tie"]
    if flows_mw:
        assert flows == pytest.approx(flows_mw, abs=1e-3)
    else:
        assert sum(flows) == pytest.approx(120, abs=1e-3) and sum(flows[:2]) <= 50 + 1e-5


def test_margins_that_no_mix_can_keep_leave_no_schedule():
    outcome, _ = solved(giver(*[100] * PERIODS), taker(constant=[0, 0, -1.5, 0]))
    assert [(gap.tie, gap.period) for gap in outcome.unmatched] == [("tie", 2)]


def drawn(region, rng):
    """Three envelopes: two with two margins each, and between them a dear one with none."""

    def envelope(coordinates, dearer):
        periods = [
            vertices(
                [-100, 100, *rng.uniform(-100, 100, 6)],
                (dearer + rng.uniform(0, 80, 8)).tolist(),
                rng.uniform(-1, 1, (8, coordinates)).tolist() if coordinates else None,
            )
            for _ in range(PERIODS)
        ]
        margins = [
            Margin(
                now=rng.normal(size=coordinates).tolist(),
                before=rng.normal(size=coordinates).tolist(),
                constant=rng.uniform(0, 0.5, PERIODS).tolist(),
                most=rng.uniform(0.3, 1, PERIODS).tolist(),
                carry=carry,
            )
            for carry in (0, rng.random())
            if coordinates
        ]
        return Envelope(periods=periods, margins=margins or None)

    return publication(region, envelope(2, 0), envelope(0, 15), envelope(3, 0))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("solver", ["ours", "a library"])
def test_the_optimum_is_that_of_an_lp_written_apart(seed, solver, monkeypatch):
    if solver == "a library":
        monkeypatch.setattr(interior, "MAX_STEPS", 0)
    publications = [drawn(region, np.random.default_rng([seed, ord(region)])) for region in "ab"]
    cost, rows, low, high = vars(coordination_program([TIE], publications)).values()
    bounds = np.column_stack([low, high])[: len(cost)]
    best = linprog(cost, A_eq=rows, b_eq=low[len(cost) :], bounds=bounds).fun
    outcome, coordination = solved(*publications)
    assert (outcome.unmatched, coordination.fallbacks > 0) == ([], solver == "a library")
    assert outcome.promised == pytest.approx(best, abs=0.02)
    assert coordination.solve().promised == pytest.approx(best, abs=0.02), "by pricing"


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("margins",), None, "with coordinates must have margins"),
        (("margins", 0, "before"), [0, 0], "a factor for each coordinate"),
        (("margins", 0, "most"), [1], "for each period"),
        (("margins", 0, "most"), [0] * PERIODS, "greater than or equal"),
        (("margins", 0, "carry"), 1.5, "less than or equal to 1"),
        (("periods", 1, "coordinates"), None, "coordinates must have 2 rows of 1"),
        (("periods", 1, "coordinates"), [[0], [1, 1]], "coordinates must have 2 rows of 1"),
    ],
)
def test_margins_and_coordinates_must_fit_together(path, value, cause):
    document = taker().model_dump()
    part = document["envelopes"][0]
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises(ValidationError, match=cause):
        Publication.model_validate(document)
