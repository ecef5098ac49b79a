"""Every route of both services, against every role and against no token."""

import re
import socket

import httpx
import pytest
from fastapi.routing import iter_route_contexts

import tieline_agent.app
from tests.support.harness import Server, World, token
from tieline_agent.settings import AgentSettings

ANYBODY = None
OPERATOR, COORDINATOR = {"operator"}, {"coordinator"}
ADMIN, DESK, READERS = {"admin"}, {"admin", "viewer"}, {"admin", "viewer", "region"}

# Written out, not drawn from the routes: a new route must be added here on purpose.
EXPECTED = {
    "north": {
        "GET /healthz": ANYBODY,
        "GET /readyz": ANYBODY,
        "GET /metrics": OPERATOR,
        "GET /v1/me": OPERATOR | COORDINATOR,
        "PUT /v1/network": OPERATOR,
        "GET /v1/network": OPERATOR,
        "PUT /v1/ties": OPERATOR,
        "GET /v1/ties": OPERATOR,
        "GET /v1/ties/declared": OPERATOR,
        "GET /v1/forecasts/totals": OPERATOR,
        "GET /v1/sent": OPERATOR,
        "GET /v1/sent/{number}": OPERATOR,
        "GET /v1/schedules/{schedule_id}/changes": OPERATOR,
        "PUT /v1/forecasts": OPERATOR,
        "GET /v1/forecasts": OPERATOR,
        "PATCH /v1/forecasts": OPERATOR,
        "PUT /v1/outages": OPERATOR,
        "POST /v1/outages": OPERATOR,
        "GET /v1/outages": OPERATOR,
        "PUT /v1/contingencies": OPERATOR,
        "GET /v1/contingencies": OPERATOR,
        "PUT /v1/measurement": OPERATOR,
        "GET /v1/measurement": OPERATOR,
        "GET /v1/readiness": OPERATOR,
        "GET /v1/timeline": OPERATOR,
        "POST /v1/schedules/{schedule_id}/approval": OPERATOR,
        "GET /v1/status": OPERATOR,
        "GET /v1/audit": OPERATOR,
        "POST /v1/prune": OPERATOR,
        "GET /v1/in-force": OPERATOR,
        "GET /v1/schedules": OPERATOR,
        "GET /v1/schedules/{schedule_id}": OPERATOR,
        "GET /v1/schedules/{schedule_id}/dispatch": OPERATOR,
        "POST /v1/region/shape": OPERATOR,
        "POST /v1/region/limits": OPERATOR,
        "POST /v1/region/curtailment": OPERATOR,
        "POST /v1/region/check": OPERATOR,
        "GET /v1/horizons": COORDINATOR,
        "POST /v1/preparations": COORDINATOR,
        "POST /v1/impedances": COORDINATOR,
        "POST /v1/shifts": COORDINATOR,
        "POST /v1/contests": COORDINATOR,
        "POST /v1/impasses": COORDINATOR,
        "POST /v1/publications": COORDINATOR,
        "POST /v1/refinements": COORDINATOR,
        "PUT /v1/schedules/{schedule_id}": COORDINATOR,
        "PUT /v1/schedules/{schedule_id}/decision": COORDINATOR,
    },
    "coordinator": {
        "GET /healthz": ANYBODY,
        "GET /readyz": ANYBODY,
        "GET /metrics": DESK,
        "GET /v1/me": READERS,
        "PUT /v1/register": ADMIN,
        "POST /v1/register/regions": ADMIN,
        "GET /v1/register/pairing": DESK,
        "GET /v1/runs/{run_id}/changes": READERS,
        "GET /v1/register": READERS,
        "PUT /v1/register/tokens/{region}": ADMIN,
        "GET /v1/tokens": ADMIN,
        "PUT /v1/tokens/{name}": ADMIN,
        "DELETE /v1/tokens/{name}": ADMIN,
        "POST /v1/runs": ADMIN,
        "GET /v1/runs": READERS,
        "GET /v1/runs/{run_id}": READERS,
        "GET /v1/runs/{run_id}/publications": READERS,
        "GET /v1/runs/{run_id}/schedule": READERS,
        "GET /v1/regions": READERS,
        "GET /v1/in-force": READERS,
        "GET /v1/timeline": READERS,
        "PUT /v1/timetable": ADMIN,
        "GET /v1/timetable": DESK,
        "GET /v1/timetable/appointments": DESK,
        "POST /v1/runs/{run_id}/cancel": ADMIN,
        "GET /v1/audit": DESK,
        "POST /v1/prune": ADMIN,
    },
}
UNDESCRIBED = {"/openapi.json", "/docs", "/docs/{name}", "/", "/static/{name}"}
ROLES = {"north": OPERATOR | COORDINATOR, "coordinator": READERS}


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    with World(tmp_path_factory.mktemp("roles")) as world:
        world.start_agent("north")
        world.start_coordinator()
        world.grant("north", token("coordinator", "region"))
        yield world


def operations(world, service):
    paths = world.anonymous.get(f"{world.servers[service].url}/openapi.json").json()["paths"]
    return {f"{verb.upper()} {path}": one for path in paths for verb, one in paths[path].items()}


@pytest.mark.parametrize("service", EXPECTED)
def test_openapi_lists_every_route_with_the_expected_roles(services, service):
    described = operations(services, service)
    roles = {
        name: set(one["x-roles"]) if one["security"] else ANYBODY for name, one in described.items()
    }
    assert roles == EXPECTED[service]
    served = {
        f"{method} {route.path_format}"
        for route in iter_route_contexts(services.servers[service].app.routes)
        for method in route.methods or ["MOUNT"]
        if route.path not in UNDESCRIBED
    }
    assert served == set(described)


@pytest.mark.parametrize("service", EXPECTED)
def test_every_route_admits_its_roles_and_nobody_else(services, service):
    callers = {(at, role): token(at, role) for at in ROLES for role in ROLES[at]}
    callers |= {(None, "no token"): None, (None, "unknown"): "x" * 40}
    for name in operations(services, service):
        method, path = re.sub(r"{\w+}", "none", name).split()
        allowed = EXPECTED[service][name]
        for (at, role), presented in callers.items():
            answer = services.ask(service, presented, path, method)
            if allowed is ANYBODY or (at == service and role in allowed):
                assert answer.status_code in (200, 202, 204, 404, 409, 415, 422), (name, role)
                continue
            assert answer.status_code == (403 if at == service else 401), (name, at, role)
            assert answer.headers["content-type"] == "application/problem+json"
            assert at == service or answer.headers["www-authenticate"].startswith("Bearer")


def test_a_caller_is_told_who_it_is(services):
    answer = services.ask("coordinator", token("coordinator", "region"), "/v1/me").json()
    assert answer == {"name": "north", "role": "region", "region": "north"}
    assert services.operators["north"].me().role == "operator"


@pytest.mark.parametrize("header", [b"Bearer", b"Basic eDp5", b"Bearer \xff\xfe", b"Bearer a b"])
def test_a_malformed_header_is_refused(services, header):
    url = f"{services.desk.url}/v1/me"
    assert services.anonymous.get(url, headers={"Authorization": header}).status_code == 401


def test_the_refusal_comes_before_the_body_is_sent(services):
    url = httpx.URL(services.desk.url)
    with socket.create_connection((url.host, url.port), timeout=30) as connection:
        connection.sendall(b"PUT /v1/register HTTP/1.1\r\nHost: x\r\nContent-Length: 900\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 401")


def test_a_route_that_names_no_role_is_closed(services):
    tokens = {f"{role}_token": token("new", role) for role in ROLES["north"]}
    app = tieline_agent.app.create_app(AgentSettings(database_url="sqlite://", workers=1, **tokens))
    app.get("/v1/forgotten")(lambda: "private")
    server = services.servers["new"] = Server(app)
    services.callback(server.stop)
    answers = [services.ask("new", one, "/v1/forgotten") for one in (None, *tokens.values())]
    assert [answer.status_code for answer in answers] == [401, 403, 403]
