"""What is beyond a limit is refused early and clearly, and what is in real use is not."""

import http.client
import json
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing

import pytest
from pydantic import ValidationError

import tieline.messages.publication
import tieline_agent.agent
import tieline_agent.store.forecasts
from tests.support import grids
from tests.support.harness import PATIENCE_S, token
from tieline import limits
from tieline.errors import InputError
from tieline.messages.grid import Border, Bus, Forecast, Network, TieEnd
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Publication
from tieline.messages.register import Register
from tieline.messages.schedule import BorderState
from tieline_agent.api import examples
from tieline_agent.model.region import Region
from tieline_agent.model.size import require_bounded

JSON = {"Content-Type": "application/json"}
FORM = {"Content-Type": "multipart/form-data; boundary=x"}
FORM_START = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.m"\r\n\r\n'


def declare(url, method, path, length, bearer):
    """The answer to headers alone: no body ever follows them."""
    address = url.removeprefix("http://")
    with closing(http.client.HTTPConnection(address, timeout=PATIENCE_S)) as connection:
        headers = JSON | {"Content-Length": str(length), "Authorization": f"Bearer {bearer}"}
        connection.request(method, path, headers=headers)
        answer = connection.getresponse()
        assert answer.headers["Content-Type"] == "application/problem+json"
        return answer.status, json.load(answer)["code"]


def test_a_declared_length_is_refused_before_the_body_is_sent(bare):
    agent, desk = bare.start_agent("north").url, bare.start_coordinator().url
    for url, method, path, limit, bearer in [
        (agent, "PUT", "/v1/network", limits.MAX_UPLOAD_BYTES, token("north", "operator")),
        (agent, "POST", "/v1/publications", limits.MAX_BODY_BYTES, token("north", "coordinator")),
        (desk, "PUT", "/v1/register", limits.MAX_BODY_BYTES, token("coordinator", "admin")),
    ]:
        assert declare(url, method, path, limit + 1, bearer) == (413, "too-large")
        assert declare(url, method, path, limit + 1, "wrong") == (401, "unauthorised")


def test_a_chunked_body_is_cut_off_at_the_limit(bare):
    agent = bare.start_loaded("north")
    small = bare.start_agent("small", max_upload_mib=1)
    for method, url, headers, start, mib in [
        ("PUT", f"{small.url}/v1/network", JSON, b"{", 1),
        ("PUT", f"{small.url}/v1/network", FORM, FORM_START, 1),
        ("POST", f"{agent.url}/v1/region/check", JSON, b"{", 32),
    ]:
        chunks = iter([start, *[b" " * limits.MIB] * mib])
        answer = bare.http.request(method, url, content=chunks, headers=headers)
        assert answer.status_code == 413 and f"limit of {mib} MiB" in answer.json()["detail"]
    padded = b" " * limits.MAX_BODY_BYTES + grids.network("north").model_dump_json().encode()
    assert bare.http.put(f"{agent.url}/v1/network", content=padded).status_code == 204


def test_counts_beyond_a_limit_name_it(monkeypatch):
    end = TieEnd(id="a", bus=1, neighbour="b")
    for kind, content, limit in [
        (Network, {"buses": [Bus(id=1)] * (limits.MAX_BUSES + 1)}, limits.MAX_BUSES),
        (Border, {"ties": [end] * (limits.MAX_REGION_TIES + 1)}, limits.MAX_REGION_TIES),
        (Register, {"ties": grids.TIES * limits.MAX_TIES}, limits.MAX_TIES),
        (Horizon, dict(grids.HORIZON) | {"periods": 10**9}, limits.MAX_PERIODS),
    ]:
        with pytest.raises(ValidationError, match=f"(at most|equal to) {limit}"):
            kind.model_validate(content)
    Publication.model_validate(examples.PUBLICATION)
    monkeypatch.setattr(tieline.messages.publication, "MAX_VERTICES", 1)
    with pytest.raises(ValidationError, match="vertices are more than the limit of 1"):
        Publication.model_validate(examples.PUBLICATION)


def test_a_table_of_nonsense_gives_one_fault():
    with pytest.raises(ValidationError) as caught:
        BorderState(import_mw=[["x"] * 1000] * 1000, angle_rad=[])
    assert caught.value.error_count() == 1


def test_a_week_fits_a_large_network_and_a_tiny_forecast_cannot_ask_for_gigabytes():
    network = Network(buses=[Bus(id=number) for number in range(100_000)])
    border = Border(ties=[TieEnd(id=str(n), bus=n, neighbour="b") for n in range(100)])
    require_bounded(network, border, periods=7 * 96)
    endless = Forecast(horizon=grids.HORIZON.model_copy(update={"periods": limits.MAX_PERIODS}))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="100,000 buses, the limit is 2,000 periods") as caught:
            Region(network, border, endless)
        assert tracemalloc.get_traced_memory()[1] < limits.MIB
    finally:
        tracemalloc.stop()
    assert "with 100 ties" in str(caught.value)


def test_a_page_of_large_forecasts_is_refused_but_each_can_be_read(bare, monkeypatch):
    agent = bare.start_loaded("north")
    agent.put_forecast(grids.forecast("north", grids.LATER))
    monkeypatch.setattr(tieline_agent.store.forecasts, "MAX_PAGE_BYTES", 10)
    assert bare.http.get(f"{agent.url}/v1/forecasts").status_code == 413
    assert bare.http.get(f"{agent.url}/v1/forecasts?limit=1").json()["total"] == 2


def test_a_full_agent_refuses_more_searches_and_still_answers(bare, monkeypatch):
    agent, release, running = bare.start_loaded("north"), threading.Event(), []

    def held(*_):
        running.append(1)
        release.wait(PATIENCE_S)
        raise InputError.at("search", "held by the test")

    def ask(number):
        ties = [tie.model_dump() for tie in grids.ties_of("north")]
        horizon = grids.HORIZON.model_dump(mode="json")
        body = {"id": f"p{number}", "region": "north", "horizon": horizon, "ties": ties}
        return bare.http.post(f"{agent.url}/v1/publications", json=body)

    monkeypatch.setattr(tieline_agent.agent, "publish", held)
    places = limits.MAX_COMPUTATIONS + limits.MAX_WAITING_COMPUTATIONS
    with ThreadPoolExecutor(places + 1) as threads:
        asked = [threads.submit(ask, number) for number in range(places + 1)]
        try:
            first = next(as_completed(asked)).result()
            assert (first.status_code, first.json()["code"]) == (429, "busy")
            assert first.headers["Retry-After"]
            for path in ("/healthz", "/readyz", "/v1/status", "/v1/horizons", "/v1/schedules"):
                assert bare.http.get(agent.url + path).status_code == 200
            agent.put_border(grids.border("north"))
            assert len(running) <= limits.MAX_COMPUTATIONS
        finally:
            release.set()
    assert sorted(one.result().status_code for one in asked) == [409] * places + [429]
    assert ask(99).status_code == 409


AWKWARD = [
    b'{"base_mva": 5e-324, "buses": [{"id": 1}]}',
    b"[" * 100_000,
    b"9" * 5000,
    b"\xff\xfe\x00",
    b'{"id": "\\ud800", "\\udfff": "\\u0000", "methods": {"\\ud800": "grouped"}}',
    b'{"id": [], "gap": 1e999, "buses": [{"id": NaN}], "load_mw": {"\\ud800": []}}',
    *(
        b'{"horizon": {"start": "%s", "period_minutes": 1440, "periods": 9999}}' % start
        for start in (b"0001-01-01T00:00:00+23:59", b"9999-12-31T23:59:59-23:59")
    ),
]


def test_awkward_json_is_the_callers_fault(bare):
    agent, desk = bare.start_loaded("north").url, bare.start_coordinator().url
    routes = [("PUT", f"{agent}/v1/{name}") for name in ("network", "forecasts", "schedules/a")]
    routes += [("POST", f"{agent}/v1/{name}") for name in ("publications", "region/limits")]
    for method, url in [*routes, ("PUT", f"{desk}/v1/register"), ("POST", f"{desk}/v1/runs")]:
        for body in AWKWARD:
            answer = bare.http.request(method, url, content=body, headers=JSON)
            assert answer.status_code in (400, 422), (url, body[:60], answer.text)
            assert answer.headers["Content-Type"] == "application/problem+json"
