"""The coordinator against a mock agent on loopback that answers badly."""

import asyncio
import gzip
import json
import logging

import pytest
from fastapi import FastAPI, Request, Response
from fastapi.responses import RedirectResponse, StreamingResponse

import tieline_coordinator.app
from tests.support import grids
from tests.support.harness import Server, World, token
from tieline import limits
from tieline.clients.coordinator import CoordinatorClient
from tieline.messages.exchange import Preparation
from tieline.messages.register import RegionEntry, Register
from tieline_coordinator.settings import CoordinatorSettings

TOKEN, ADMIN = token("mock", "coordinator"), token("coordinator", "admin")
CAP_BYTES = 100_000


class Mock:
    """Answers a request for a publication as `answer` says, and notes every path asked for."""

    def __init__(self, world):
        self.paths, self.answer, app = [], None, FastAPI()
        app.api_route("/{path:path}", methods=["GET", "POST", "PUT"])(self.handle)
        self.server = world.servers[id(self)] = Server(app)
        world.callback(self.server.stop)

    async def handle(self, request: Request):
        self.paths.append(request.url.path)
        if request.method == "PUT":
            accepted = {"schedule_id": request.url.path.split("/")[3], "curtailment_mwh": 0}
            return Response(status_code=204) if "decision" in request.url.path else accepted
        if request.url.path == "/v1/preparations":
            return Preparation(
                ready=True, tie_outages=[], forecast_minutes=0, wanted_minutes=0, has_sequel=False
            )
        asked = await request.json()
        vertices = {"import_mw": [[]], "angle_rad": [[]], "z": [1.5]}
        sound = {name: asked[name] for name in ("id", "region", "horizon", "ties")}
        return self.answer(sound | {"islands": [], "envelopes": [{"periods": [vertices] * 2}]})


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """No tap on the wire here: it would read each answer whole."""
    with World(tmp_path_factory.mktemp("untrusted")) as world:
        mock, bystander = Mock(world), Mock(world)
        settings = CoordinatorSettings(
            database_url="sqlite://", admin_token=ADMIN, agent_timeout_s=2
        )
        server = world.servers["coordinator"] = Server(tieline_coordinator.app.create_app(settings))
        world.callback(server.stop)
        world.desk = world.enter_context(CoordinatorClient(server.url, token=ADMIN))
        entry = RegionEntry(name="mock", url=mock.server.url, token=TOKEN)
        world.desk.put_register(Register(regions=[entry], ties=[]))
        yield world, mock, bystander


def endless(piece, pause_s, status=200):
    async def pieces():
        while True:
            yield piece
            await asyncio.sleep(pause_s)

    return lambda _: StreamingResponse(pieces(), status)


def rewritten(old, new):
    return lambda sound: Response(json.dumps(sound).replace(old, new))


def with_a_tie(sound):
    vertices = {"import_mw": [[0]], "angle_rad": [[0]], "z": [0]}
    return sound | {"ties": ["other"], "envelopes": [{"periods": [vertices] * 2}]}


def quoting(code):
    problem = {"title": "", "status": 409, "code": code, "detail": f"you sent {TOKEN}"}
    return lambda _: Response(json.dumps(problem), 409)


BAD = {
    "too long": (lambda sound: Response(json.dumps(sound) + " " * CAP_BYTES), "more than 100,000"),
    "endless": (endless(b" " * 30_000, 0.001), "more than 100,000"),
    "endless error": (endless(b" " * 10**6, 0.001, 500), "more than 4,194,304"),
    "compressed": (
        lambda _: Response(gzip.compress(b" " * 10**7), headers={"Content-Encoding": "gzip"}),
        "compressed",
    ),
    "trickle": (endless(b" ", 0.2), "did not answer in time"),
    "not json": (lambda _: Response(b"\xff<html>"), "no valid Publication"),
    "too deep": (lambda _: Response("[" * 50_000), "no valid Publication"),
    "nan": (rewritten("1.5", "NaN"), "z[0]"),
    "infinite": (rewritten("1.5", "1e999"), "z[0]"),
    "huge": (rewritten("1.5", "1e300"), "z[0]"),
    "ragged": (rewritten("1.5", "1.5, 2"), "must have 2 rows"),
    "other region": (rewritten('"mock"', '"north"'), "not the one that was asked for"),
    "other ties": (with_a_tie, "not the one that was asked for"),
    "other horizon": (rewritten("2030", "2031"), "another horizon"),
    "token in an error": (quoting("conflict"), "you sent [token]"),
    "token in a fault": (quoting("bad-input"), "you sent [token]"),
    "token as a field": (lambda sound: sound | {TOKEN: 1}, "[token]"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_bad_answer_fails_the_run_by_name(scene, name, monkeypatch, caplog):
    world, mock, _ = scene
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(limits, "MAX_ANSWER_BYTES", CAP_BYTES)
    mock.answer, told = BAD[name]
    mock.paths.clear()
    run = world.run(grids.HORIZON)
    assert (run.state, run.failure.regions, run.schedule) == ("failed", ["mock"], None)
    assert told in run.failure.message
    assert set(mock.paths) == {"/v1/preparations", "/v1/publications"}
    assert TOKEN not in run.model_dump_json() + caplog.text


def test_a_redirect_is_not_followed(scene):
    world, mock, bystander = scene
    mock.answer = lambda _: RedirectResponse(f"{bystander.server.url}/v1/publications")
    assert "redirect" in world.run(grids.HORIZON).failure.message
    assert bystander.paths == []


def test_a_sound_answer_is_taken_and_proxy_variables_are_ignored(scene, monkeypatch):
    world, mock, bystander = scene
    for name in ("http_proxy", "all_proxy"):
        monkeypatch.setenv(name, bystander.server.url)
    monkeypatch.setenv("no_proxy", "")
    mock.answer = lambda sound: sound
    assert world.run(grids.HORIZON).state == "completed"
    assert bystander.paths == []
