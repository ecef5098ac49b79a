"""How the API grows: who gets which fields, and who tolerates which."""

import json
from typing import Annotated, Literal

import httpx
import pytest

from tests.support import grids
from tieline.clients.base import parsed
from tieline.messages.base import Document
from tieline.messages.status import Status
from tieline.versions import HEADER, VERSION, AddedValue, added, as_of
from tieline_agent.solvers import simplex
from tieline_coordinator.dashboard import assets
from tieline_coordinator.method.solver import interior

State = Annotated[Literal["old", "new"], AddedValue("new", 3, instead="old")]
Mark = Annotated[Literal["plain", "fancy"], AddedValue("fancy", 2)]


class Inner(Document):
    name: str
    state: State | None = None
    size: int | None = added(2, None)


class Outer(Document):
    parts: dict[str, list[Inner]]
    marks: list[Mark]
    extra: Inner | None = added(3, None)


def test_each_version_gets_only_what_it_knows():
    inner = Inner(name="new", state="new", size=0)
    text = Outer(parts={"size": [inner]}, marks=["fancy", "plain"], extra=inner).model_dump_json()
    first, second, third = (json.loads(as_of(one, Outer, text.encode())) for one in (1, 2, 3))
    assert first == {"parts": {"size": [{"name": "new", "state": "old"}]}, "marks": ["plain"]}
    assert second == {
        "parts": {"size": [{"name": "new", "state": "old", "size": 0}]},
        "marks": ["fancy", "plain"],
    }
    assert third == json.loads(text)


def test_a_new_field_that_is_not_in_use_is_not_sent():
    assert Inner(name="a").model_dump() == {"name": "a", "state": None}


def test_a_service_answers_in_the_callers_version_and_names_its_own(world):
    lossy = grids.TIES[2].model_copy(update={"loss_share": 0.1})
    world.register([*grids.TIES[:2], lossy])
    run = world.run()
    assert run.schedule.hvdc.lost_mwh == pytest.approx(0.1 * 30 * 2)
    for version, has_it in [(None, False), ("1", False), ("2", True), ("99", True)]:
        headers = {HEADER: version} if version else {}
        answer = world.http.get(f"{world.desk.url}/v1/runs/{run.id}", headers=headers)
        assert ("hvdc" in answer.json()["schedule"]) == has_it
        assert answer.headers[HEADER] == str(VERSION)
    assert all(asked.headers[HEADER] == str(VERSION) for asked, _ in world.wire.traffic)


@pytest.mark.parametrize("version", ["0", "two", "2.0", "-1", "9" * 5000])
def test_a_version_that_is_no_whole_number_is_refused(bare, version):
    answer = bare.http.get(f"{bare.start_coordinator().url}/v1/runs", headers={HEADER: version})
    assert (answer.status_code, answer.json()["faults"][0]["place"]) == (422, f"header {HEADER}")


def test_the_dashboard_knows_the_present_version():
    assert f"const API_VERSION = {VERSION};".encode() in assets.get("page.js")


def test_clients_ignore_unknown_fields_at_any_depth():
    horizon = grids.HORIZON.model_dump(mode="json") | {"colour": "blue"}
    status = {"ready": True, "missing": [], "refusals": [], "novelty": 1}
    status["horizons"] = [{"horizon": horizon, "faults": []}]
    answer = httpx.Response(200, json=status, request=httpx.Request("GET", "http://127.0.0.1"))
    assert parsed(answer, Status).horizons[0].horizon == grids.HORIZON


def test_a_run_says_when_a_library_stood_in_but_not_in_words_that_a_caller_lacks(bare, monkeypatch):
    monkeypatch.setattr(interior, "MAX_STEPS", 2)
    monkeypatch.setattr(simplex._Batch, "pivot", lambda batch: batch.stuck.fill(True))
    for name in grids.NAMES:
        bare.start_loaded(name, effort=0.21)  # No other test shares these searches.
    bare.start_coordinator()
    bare.register()
    run = bare.run()
    assert run.curtailment_mwh == pytest.approx(sum(grids.CURTAILMENT_MWH.values()), abs=0.01)
    told = [text.partition(" had a library solve")[0] for text in run.warnings]
    assert told == ["region east", "region north", "region south", "the coordinator"]
    assert "a library solved them" in bare.operators["north"].status().warnings[0].detail
    assert bare.desk.publications(run.id)[0].publication.notes == ["solver-fallback"]
    older = bare.http.get(f"{bare.desk.url}/v1/runs/{run.id}/publications").json()
    assert older["items"][0]["publication"]["notes"] == []
