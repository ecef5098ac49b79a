"""The choice of method, through a coordinator and three agents."""

import json

import pytest

from tests.support import grids

BEST_MWH = sum(grids.CURTAILMENT_MWH.values())


def test_each_region_is_asked_for_its_own_method(world):
    run = world.run(method="grouped", methods={"south": "per-tie"}, rounds=1)
    assert (run.state, run.warnings) == ("completed", [])
    assert run.curtailment_mwh == pytest.approx(BEST_MWH, abs=0.01)
    assert run.lower_bound_mwh <= BEST_MWH
    first = {
        json.loads(asked.content)["region"]: (json.loads(asked.content), got.json())
        for asked, got in world.wire.traffic
        if asked.url.path == "/v1/publications"
    }
    assert first["north"][1]["grouping"]["groups"] == [["ns-1", "ns-2"]]
    assert first["south"][0]["method"] == "per-tie" and "grouping" not in first["south"][1]


def test_a_method_for_an_unknown_region_is_refused(world):
    answer = world.http.post(f"{world.desk.url}/v1/runs", json={"methods": {"west": "grouped"}})
    assert answer.status_code == 422
    assert answer.json()["faults"] == [
        {"place": "methods", "cause": "there is no region west; the regions are north, south, east"}
    ]
    assert world.desk.runs() == []
