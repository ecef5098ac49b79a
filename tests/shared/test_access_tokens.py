"""Tokens: needed at the start, replaced without a gap, and never shown."""

import hashlib
import logging

import httpx
import pytest
from pydantic import ValidationError

import tieline_agent.app
import tieline_coordinator.app
from tests.support import grids
from tests.support.harness import token
from tieline.clients.base import Client
from tieline.errors import ConflictError, InputError
from tieline.messages.register import RegionEntry, Register
from tieline.tokens import new_token
from tieline_agent.settings import AgentSettings
from tieline_coordinator.settings import CoordinatorSettings

ONE, TWO, THREE = (new_token() for _ in range(3))
ADMIN = token("coordinator", "admin")


def hashed(text):
    return f"sha256:{hashlib.sha256(text.encode()).hexdigest()}"


def accepted(world, service, *tokens):
    return [world.ask(service, one, "/v1/me").status_code == 200 for one in tokens]


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"operator_token": ONE}, "COORDINATOR_TOKEN: set it.*tieline token new"),
        ({"operator_token": ONE[:31], "coordinator_token": TWO}, "32 to.*tieline token new"),
        ({"operator_token": ONE, "coordinator_token": ONE}, "same token.*tieline token new"),
        ({"operator_token": ONE, "coordinator_token": f"{TWO},{hashed(ONE)}"}, "same token"),
        ({"operator_token": ONE + "é", "coordinator_token": TWO}, "only letters"),
        ({"operator_token": "sha256:12", "coordinator_token": TWO}, "64 hexadecimal"),
        ({"operator_token_file": ONE, "coordinator_token": TWO}, "FILE: cannot read"),
        ({"viewer_token": ONE}, "TIELINE_COORDINATOR_ADMIN_TOKEN: set it"),
        ({"viewer_token": ONE, "admin_token": ONE}, "same token"),
    ],
    ids=range(9),
)
def test_a_service_refuses_to_start_without_sound_tokens(options, told):
    desk = "viewer_token" in options
    settings = (CoordinatorSettings if desk else AgentSettings)(database_url="sqlite://", **options)
    with pytest.raises(InputError, match=told) as refusal:
        (tieline_coordinator if desk else tieline_agent).app.create_app(settings)
    assert ONE[:31] not in str(refusal.value)


def test_a_token_file_is_followed_without_a_restart(bare, tmp_path):
    file = tmp_path / "tokens"
    file.write_text(f"{ONE}\n")
    bare.start_agent("north", operator_token=None, operator_token_file=file)
    shared = token("north", "coordinator")
    for content, expected in [
        (ONE, [True, False, True]),
        (f"{ONE} # old\n\n{hashed(TWO)}\r\n", [True, True, True]),
        (f"short\n{TWO}", [False, True, True]),
        (f"{TWO}\n{shared}", [False, True, False]),
        ("", [False, False, True]),
        (hashed(ONE), [True, False, True]),
    ]:
        file.write_text(content)
        assert accepted(bare, "north", ONE, TWO, shared) == expected, content
    assert accepted(bare, "north", hashed(ONE), hashed(ONE)[7:]) == [False, False]
    file.unlink()
    assert accepted(bare, "north", ONE) == [False]


def test_granted_tokens_overlap_are_revoked_and_outlive_a_restart(bare):
    bare.start_coordinator()
    bare.grant("north", ONE, "north/2030")
    bare.grant("north", hashed(TWO), "north/2031")
    assert accepted(bare, "coordinator", ONE, TWO, THREE) == [True, True, False]
    for taken in (TWO, hashed(ADMIN)):
        with pytest.raises(httpx.HTTPStatusError, match="409"):
            bare.grant("south", taken)
    for body in ({"role": "region"}, {"role": "viewer", "region": "north"}, {"role": "operator"}):
        answer = bare.ask("coordinator", ADMIN, "/v1/tokens/x", "PUT", json=body | {"token": THREE})
        assert (answer.status_code, THREE in answer.text) == (422, False)
    assert bare.ask("coordinator", ADMIN, "/v1/tokens/north%2F2030", "DELETE").status_code == 204
    assert accepted(bare, "coordinator", ONE, TWO) == [False, True]
    bare.servers["coordinator"].stop()
    bare.start_coordinator()
    assert accepted(bare, "coordinator", ONE, TWO) == [False, True]
    (entry,) = bare.ask("coordinator", ADMIN, "/v1/tokens").json()["items"]
    assert (entry["name"], set(entry)) == ("north/2031", {"name", "role", "region", "set_at"})
    trail = bare.ask("coordinator", ADMIN, "/v1/audit").json()["items"]
    assert [(one["who"], one["action"], one["subject"]) for one in trail] == [
        ("admin", "token-revoked", "north/2030"),
        ("admin", "token-granted", "north/2031"),
        ("admin", "token-granted", "north/2030"),
    ]


def test_the_token_towards_an_agent_is_replaced_kept_and_tied_to_its_address(world):
    def presented():
        world.wire.traffic.clear()
        run = world.run()
        sent = [one for one, _ in world.wire.traffic if world.is_for(one, "east", "GET")]
        return run, {one.headers["Authorization"].removeprefix("Bearer ") for one in sent}

    def replace(text):
        path = "/v1/register/tokens/east"
        return world.ask("coordinator", ADMIN, path, "PUT", json={"token": text}).status_code

    assert [replace(one) for one in (ADMIN, token("north", "coordinator"))] == [409, 409]
    assert [replace(one) for one in (hashed(ONE), ONE)] == [422, 204]
    world.desk.put_register(world.desk.register())
    run, seen = presented()
    assert (run.failure.regions, seen) == (["east"], {ONE})

    moved = [
        RegionEntry(name=one.name, url=one.url + "/moved" * (one.name == "east"))
        for one in world.desk.register().regions
    ]
    world.desk.put_register(Register(regions=moved, ties=grids.TIES))
    run, seen = presented()
    assert (run.failure.regions, seen) == (["east"], set())
    assert "no token for this agent" in run.failure.message

    twins = [RegionEntry(name=one.name, url=one.url, token=TWO) for one in moved]
    with pytest.raises(ConflictError, match="same token"):
        world.desk.put_register(Register(regions=twins, ties=grids.TIES))


def test_no_token_is_in_a_log_an_answer_or_where_it_is_only_checked(world, caplog):
    caplog.set_level(logging.DEBUG)
    world.grant("north", ONE)
    world.register()
    run = world.run()
    assert run.state == "completed"
    entry = {"name": "x", "url": "nowhere", "token": TWO}
    answers = [
        world.ask("coordinator", TWO, "/v1/runs"),
        world.ask("coordinator", ONE, "/v1/tokens"),
        world.ask("coordinator", ADMIN, "/v1/register", "PUT", json={"regions": [entry]}),
        world.ask("coordinator", ADMIN, "/v1/tokens/x", "PUT", json={"token": f"{TWO} "}),
    ]
    horizon = run.horizon.model_dump(mode="json")
    for server in world.servers.values():
        for path, verbs in world.http.get(f"{server.url}/openapi.json").json()["paths"].items():
            if "get" in verbs:
                url = server.url + path.format(run_id=run.id, schedule_id=run.id, number=1)
                needs_horizon = path in ("/v1/forecasts/totals", "/v1/readiness")
                answers.append(world.http.get(url, params=horizon if needs_horizon else None))
                assert answers[-1].is_success or path == "/v1/measurement", path
    answers += [answer for _, answer in world.wire.traffic]
    shown = "".join(f"{one.headers.raw} {one.text}" for one in answers)
    shown += "".join(f"{vars(record)}" for record in caplog.records) + caplog.text
    presented = [token(name, "coordinator") for name in grids.NAMES]
    checked = [ONE, TWO, ADMIN, *(token(name, "operator") for name in grids.NAMES)]
    assert [one for one in [*presented, *checked, hashed(ONE)] if one in shown] == []

    def stored(name):
        return b"".join(path.read_bytes() for path in world.folder.glob(f"{name}.db*")).decode(
            "latin-1"
        )

    desk, agents = stored("coordinator"), "".join(map(stored, grids.NAMES))
    assert hashed(ONE) in desk and presented[0] in desk
    assert [one for one in checked if one in desk + agents] == []
    assert [one for one in presented if one in agents] == []


def test_no_token_is_in_a_repr_a_dump_or_a_validation_error():
    entry = RegionEntry(name="north", url="http://127.0.0.1:1", token=ONE)
    settings = AgentSettings(operator_token=ONE), CoordinatorSettings(admin_token=ONE)
    shown = [
        f"{one!r} {one} {one.model_dump()} {one.model_dump_json()}" for one in (entry, *settings)
    ]
    for fail in (
        lambda: RegionEntry(name="north", url=entry.url, token=f"{ONE}!"),
        lambda: Register(regions=[{"token": ONE}]),
        lambda: Client(entry.url, token=f"{ONE}\n{ONE}"),
    ):
        with pytest.raises((ValidationError, InputError)) as error:
            fail()
        shown.append(f"{error.value} {error.value!r}")
    assert not any(part in "".join(shown) for part in (ONE[:12], ONE[-12:]))
