"""Refinement, repair and the cost objective, through a coordinator and three agents."""

import json

import httpx
import pytest

from tests.support import grids
from tieline.messages.runs import Exchange, RunRequest
from tieline_coordinator.method.coordination import Coordination
from tieline_coordinator.runs.stopping import wants_another

BEST_MWH = sum(grids.CURTAILMENT_MWH.values())


def offered_publications(world):
    offers = [sent for sent, _ in world.wire.traffic if world.is_offer(sent, "east")]
    return [json.loads(offer.content)["publication_id"] for offer in offers]


def test_rounds_stop_at_the_gap_with_a_true_bound(world):
    run = world.run(rounds=9, gap=0.05)
    assert (run.state, run.request.rounds, run.warnings) == ("completed", 9, [])
    assert 2 <= run.exchanges == len(run.history) < 10
    assert run.history[0].lower_bound is None
    assert BEST_MWH * 0.95 <= run.lower_bound_mwh <= BEST_MWH
    assert (run.cost, run.promised_cost, run.lower_bound_cost) == (None, None, None)
    assert offered_publications(world) == [f"{run.id}-{run.exchanges}"]
    sent = [got for asked, got in world.wire.traffic if world.is_search(asked, "east")]
    assert run.regions["east"].bytes_sent == sum(len(one.content) for one in sent)


def test_the_cost_objective_gives_the_hand_worked_cost(world):
    run = world.run(rounds=1, objective={"kind": "cost", "curtailment_price_per_mwh": 7})
    costs = {name: 7 * mwh for name, mwh in grids.CURTAILMENT_MWH.items()}
    costs["south"] = grids.GAS_PRICE * grids.SOUTH_GAS_MWH
    for name, result in run.regions.items():
        assert [result.promised_cost, result.cost] == pytest.approx([costs[name]] * 2, abs=0.1)
    best = sum(costs.values())
    assert [run.promised_cost, run.cost] == pytest.approx([best] * 2, abs=0.1)
    assert 0 < run.lower_bound_cost <= best
    assert run.lower_bound_mwh is None


def test_a_repair_finds_what_the_first_vertices_missed(world):
    def only_importing(request, response):
        """North and south both keep just the vertices at which they import the most."""
        if request.url.path == "/v1/publications" and not world.is_search(request, "east"):
            publication = json.loads(response.content)
            del publication["envelopes"][1:]
            for vertices in publication["envelopes"][0]["periods"]:
                totals = [sum(row) for row in vertices["import_mw"]]
                kept = totals.index(max(totals))
                vertices.update({key: [rows[kept]] for key, rows in vertices.items()})
            return httpx.Response(200, json=publication)

    world.wire.on_response = only_importing
    assert world.run(repair_rounds=0).failure.code == "unmatched"
    run = world.run()
    assert run.state == "completed"
    *apart, last = run.history
    assert apart
    assert all(one.promised is None and one.unmatched_mw > 0 for one in apart)
    assert (last.promised, last.unmatched_mw) == (pytest.approx(run.promised_curtailment_mwh), 0)

    def drop(request):
        if request.url.path == "/v1/refinements" and world.is_search(request, "east"):
            raise httpx.ConnectError("down")

    world.wire.on_request = drop
    failure = world.run().failure
    assert (failure.code, failure.regions) == ("unreachable", ["east"])
    assert failure.unmatched


@pytest.mark.parametrize("fault", ["down", "another's name", "solver"])
def test_a_failed_round_keeps_the_secure_schedule(world, monkeypatch, fault):
    def spoil(request, response):
        if request.url.path == "/v1/refinements" and world.is_search(request, "east"):
            if fault == "down":
                raise httpx.ReadError("lost")
            if fault == "another's name":
                return httpx.Response(200, json=json.loads(response.content) | {"region": "north"})
            monkeypatch.setattr(Coordination, "solve", lambda *_, **__: 1 / 0)

    world.wire.on_response = spoil
    run = world.run(rounds=5)
    assert (run.state, run.exchanges, len(run.history)) == ("completed", 2, 1)
    (warning,) = run.warnings
    assert ("coordinator failed" if fault == "solver" else "region east") in warning
    assert run.curtailment_mwh == pytest.approx(BEST_MWH, abs=1e-2)
    assert offered_publications(world) == [f"{run.id}-1"]
    assert world.states() == {name: ["committed"] for name in grids.NAMES}


def secure(promised, lower_bound=None):
    return Exchange(promised=promised, lower_bound=lower_bound, unmatched_mw=0, seconds=1)


def apart(*mismatches_mw):
    return [
        Exchange(promised=None, lower_bound=None, unmatched_mw=mw, seconds=1)
        for mw in mismatches_mw
    ]


@pytest.mark.parametrize(
    ("options", "history", "another"),
    [
        ({}, [secure(100)], False),
        ({"rounds": 1}, [secure(100)], True),
        ({"rounds": 2}, [*apart(5, 4), secure(100)], False),
        ({"rounds": 5, "gap": 0.01}, [secure(100), secure(100, 98)], True),
        ({"rounds": 5, "gap": 0.01}, [secure(-100), secure(-100, -100.5)], False),
        ({"rounds": 5}, [secure(1), secure(1e-9, 0)], False),
        ({"rounds": 5, "refine_for_s": 2.5}, [secure(100)] * 2, True),
        ({"rounds": 5, "refine_for_s": 2.5}, [secure(100)] * 3, False),
        ({"refine_for_s": 0}, apart(5), False),
        ({}, apart(9, 8, 7, 6, 5, 4, 3, 2), True),
        ({}, apart(9, 8, 7, 6, 5, 4, 3, 2, 1), False),
        ({"rounds": 9}, apart(9, 8, 7, 6, 5, 4, 3, 2, 1), True),
        ({}, apart(9, 5, 5, 5), True),
        ({}, apart(9, 5, 5, 6, 5), False),
    ],
)
def test_when_to_stop(options, history, another):
    assert wants_another(RunRequest(**options), history) == another
