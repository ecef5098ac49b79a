"""Readiness, metrics, logs and the page of the API."""

import io
import json
import logging
import re
import sqlite3

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import Engine, event

import tieline_agent.store.inputs
from tests.support import grids
from tests.support.harness import token, until
from tieline.messages.grid import Border, TieEnd
from tieline.service.logs import JsonLines, TextLines, about_run
from tieline_agent.model.region import Region


@pytest.fixture
def lines(caplog):
    """Gives the entries logged so far, formatted where they arose, as in a service."""
    handler = logging.StreamHandler(io.StringIO())
    handler.setFormatter(JsonLines())
    for name in ("tieline", "tieline_agent", "tieline_coordinator"):
        caplog.set_level(logging.DEBUG, name)
    logging.root.addHandler(handler)
    yield lambda: [json.loads(line) for line in handler.stream.getvalue().splitlines()]
    logging.root.removeHandler(handler)


def scrape(world, name):
    text = world.http.get(f"{world.servers[name].url}/metrics").raise_for_status().text
    families = text_string_to_metric_families(text)
    return {(s.name, *s.labels.values()): s.value for one in families for s in one.samples}


def test_a_run_can_be_followed_in_logs_and_metrics_that_hold_nothing_private(world, lines):
    run, secret = world.run(), token("coordinator", "admin")
    for path in (f"/{secret}", f"/v1/runs/{secret}", f"/v1/runs?token={secret}"):
        world.http.get(world.desk.url + path)
    world.http.request("PURGE", f"{world.desk.url}/v1/runs")
    until(lambda: any(line.get("method") == "other" for line in lines()))

    of_run = [line for line in lines() if line.get("run_id") == run.id]
    routes = {"/v1/runs", "/v1/publications", "/v1/schedules/{schedule_id}/decision"}
    assert routes <= {line.get("route") for line in of_run}
    assert any(line["logger"].startswith("tieline_coordinator") for line in of_run)

    desk, north = scrape(world, "coordinator"), scrape(world, "north")
    assert (desk["tieline_runs", "completed"], desk["tieline_runs", "failed"]) == (1, 0)
    assert north["tieline_schedules", "committed"] == 1
    assert north["tieline_http_requests_total", "POST", "/v1/publications", "200"] == 1
    labels = str([*desk, *north])
    assert run.id not in labels and "PURGE" not in labels
    assert not [text for text in (secret, *grids.CANARIES) if text in labels + str(lines())]


def test_readiness_follows_the_database_and_health_does_not(bare):
    url = bare.start_agent("north").url

    def away(*_):
        raise sqlite3.OperationalError("disk I/O error at /private/path")

    event.listen(Engine, "do_execute", away)
    try:
        answer = bare.anonymous.get(f"{url}/readyz")
        assert (answer.status_code, answer.json()["code"]) == (503, "not-ready")
        assert "private" not in answer.text
        assert bare.anonymous.get(f"{url}/healthz").status_code == 200
        assert ("tieline_schedules", "committed") not in scrape(bare, "north")
    finally:
        event.remove(Engine, "do_execute", away)
    assert bare.anonymous.get(f"{url}/readyz").status_code == 200


@pytest.mark.parametrize("formatter", [JsonLines(), TextLines()])
def test_a_callers_text_cannot_forge_a_line(formatter):
    record = logging.makeLogRecord({"levelname": "INFO", "msg": "a\nb\r\x1b[2J\u2028\ud800"})
    with about_run("run\n7"):
        line = formatter.format(record)
    assert line.isprintable() and r"a\nb" in line and r"run\n7" in line
    assert "run" not in formatter.format(record)


def test_status_builds_the_region_once_for_each_set_of_inputs(bare, monkeypatch):
    built, agent = [], bare.start_loaded("north")
    monkeypatch.setattr(
        tieline_agent.store.inputs,
        "Region",
        lambda *inputs, **_: built.append(1) or Region(*inputs),
    )
    assert agent.status().ready and agent.status().ready and len(built) == 1
    agent.put_border(Border(ties=[TieEnd(id="a", bus=1, neighbour="south")]))
    assert not agent.status().ready


def test_the_page_of_the_api_needs_no_other_host(bare):
    url = bare.start_coordinator().url
    page = bare.anonymous.get(f"{url}/docs").text
    files = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "//" not in page and len(files) == 3
    assert all(bare.anonymous.get(f"{url}/{name}").status_code == 200 for name in files)
    assert bare.anonymous.get(f"{url}/docs/redoc.standalone.js").status_code == 404
