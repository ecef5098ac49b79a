"""The operator's questions over HTTP."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.harness import World
from tieline.errors import InputError
from tieline.messages.security import ExchangeQuestion, ScheduleQuestion, ShapeQuestion
from tieline_agent.api import examples, region_examples
from tieline_agent.capability import SecurityRegion


@pytest.fixture
def north(tmp_path):
    with World(tmp_path) as world:
        operator = world.start_agent("north")
        for path, body in (
            ("network", examples.NETWORK),
            ("ties", examples.BORDER),
            ("forecasts", examples.FORECAST),
        ):
            world.http.put(f"{operator.url}/v1/{path}", json=body).raise_for_status()
        yield world.http, operator


def test_the_documented_examples_are_the_true_answers(north):
    http, operator = north
    paths = http.get(f"{operator.url}/openapi.json").json()["paths"]
    for name in ("shape", "limits", "curtailment", "check"):
        route = paths[f"/v1/region/{name}"]["post"]
        assert route["tags"] == ["operator"]
        body = route["requestBody"]["content"]["application/json"]["examples"]["example"]["value"]
        shown = route["responses"]["200"]["content"]["application/json"]["example"]
        real = http.post(f"{operator.url}/v1/region/{name}", json=body).json()
        for answer in (shown, real) if name == "shape" else ():
            answer["envelopes"] = [sorted(one["vertices"]) for one in answer["envelopes"][0]]
        assert {field: real[field] for field in shown} == shown


def test_ties_default_to_those_of_the_latest_publication(north):
    http, operator = north
    with pytest.raises(InputError, match="send the register's entries"):
        operator.limits()
    for rating in (50, 30):
        tie = examples.PUBLICATION_REQUEST["ties"][0] | {"rating_mw": rating}
        request = examples.PUBLICATION_REQUEST | {"id": str(rating), "ties": [tie]}
        http.post(f"{operator.url}/v1/publications", json=request).raise_for_status()
    assert operator.limits().ties["north-south"].most_import_mw == [30, 30]
    assert operator.shape().groups == {"south": ["north-south"]}
    answer = operator.least_curtailment(ExchangeQuestion(import_mw={"south": [-10, None]}))
    assert answer.curtailment_mwh == pytest.approx(50)
    answer = operator.check(ScheduleQuestion(import_mw={"north-south": [0, -35]}))
    assert [(block.name, block.excess_mw) for block in answer.blocks] == [("north-south", 5)]
    with pytest.raises(InputError, match="no such interface; the region has south"):
        operator.least_curtailment(ExchangeQuestion(import_mw={"east": 0}))


def test_more_long_questions_than_the_server_has_threads_block_nothing(north, monkeypatch):
    _, operator = north
    begun, release = threading.Event(), threading.Event()
    question = ShapeQuestion(**region_examples.QUESTION)
    answer = operator.shape(question)

    def slowly(*_):
        begun.set()
        assert release.wait(60)
        return answer

    monkeypatch.setattr("tieline_agent.api.capacity.MAX_WAITING_COMPUTATIONS", 45)
    monkeypatch.setattr(SecurityRegion, "shape", slowly)
    with ThreadPoolExecutor(45) as pool:
        waiting = [pool.submit(operator.shape, question) for _ in range(45)]
        assert begun.wait(60)
        ready = [operator.status().ready for _ in range(5)]
        pending = not any(one.done() for one in waiting)
        release.set()
    assert all(ready) and pending
    assert all(one.result() == answer for one in waiting)
