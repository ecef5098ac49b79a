"""No generated request gets a 5xx. TIELINE_FUZZ_EXAMPLES and TIELINE_FUZZ_SEED ask for more."""

import os
from contextlib import closing

import httpx
import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from tests.support import grids
from tests.support.harness import Wire, World, token

EXAMPLES = int(os.environ.get("TIELINE_FUZZ_EXAMPLES", 3))
SEED = int(os.environ.get("TIELINE_FUZZ_SEED", 5))


class Fence(Wire):
    """Generated registers hold generated addresses. Only the test's own agents can be reached."""

    def __init__(self, servers):
        super().__init__()
        self.servers = servers

    async def handle_async_request(self, request):
        if not any(str(request.url).startswith(f"{one.url}/") for one in self.servers.values()):
            raise httpx.ConnectError("not one of this test's servers")
        return await super().handle_async_request(request)


@pytest.fixture
def loaded(tmp_path):
    with World(tmp_path) as world:
        world.wire = Fence(world.servers)
        for name in grids.NAMES:
            world.start_loaded(name)
        world.start_coordinator()
        world.register()
        grant = {"role": "region", "region": "north", "token": token("coordinator", "region")}
        world.http.put(f"{world.desk.url}/v1/tokens/north-desk", json=grant).raise_for_status()
        run = world.run()
        assert run.state == "completed"
        yield world, run.id


def fuzz(operation, url, service, run_id, session):
    """Every admitted role takes turns. Half the ids in paths are those of a real run."""
    roles = operation.definition.raw.get("x-roles") or ["nobody"]
    modes = [operation.as_strategy(generation_mode=mode) for mode in GenerationMode]
    statuses = []

    @seed(SEED)
    @settings(
        max_examples=EXAMPLES,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(modes), st.booleans())
    def call(case, real):
        for name in {"run_id", "schedule_id"} & set(case.path_parameters or ()):
            case.path_parameters[name] = run_id if real else case.path_parameters[name]
        for role in roles:
            headers = {"Authorization": f"Bearer {token(service, role)}"}
            answer = case.call(
                base_url=url, headers=headers, session=session, allow_redirects=False
            )
            assert answer.status_code < 500, f"{operation.label}: {answer.text}"
            statuses.append(answer.status_code)
            if answer.status_code >= 400:
                assert answer.headers["content-type"] == ["application/problem+json"]

    call()
    return statuses


def test_no_generated_request_gets_a_5xx(loaded):
    world, run_id = loaded
    for service in ("coordinator", "north"):
        url = world.servers[service].url
        document = world.anonymous.get(f"{url}/openapi.json").json()
        for operation in (one for path in document["paths"].values() for one in path.values()):
            del operation["security"]  # Or Schemathesis spends its examples on false tokens.
        found = schemathesis.openapi.from_dict(document).get_all_operations()
        # What replaces or deletes the loaded data comes last.
        order = ["get", "post", "patch", "put", "delete"]
        operations = sorted((one.ok() for one in found), key=lambda one: order.index(one.method))
        with closing(requests.Session()) as session:
            session.trust_env = False
            seen = {code for one in operations for code in fuzz(one, url, service, run_id, session)}
        assert {200, 422} <= seen and 401 not in seen
