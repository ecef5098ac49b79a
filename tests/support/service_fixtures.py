import pytest

import tieline_agent.agent
from tests.support import grids
from tests.support.harness import World
from tieline_agent.method.publish import publish
from tieline_agent.model.region import Region


@pytest.fixture(scope="session")
def searches():
    return {}


@pytest.fixture
def search_once(monkeypatch, searches):
    """Most tests publish the same three regions: share the real vertex search among them."""

    def region_with_inputs(*inputs):
        region = Region(*inputs)
        region.inputs = repr(inputs)
        return region

    def publish_once(region, request, effort, mapper, sliding, stores):
        key = region.inputs, effort, sliding, stores, request.model_dump_json(exclude={"id"})
        if key not in searches:
            searches[key] = publish(region, request, effort, mapper, sliding, stores)
        publication, workings = searches[key]
        return publication.model_copy(update={"id": request.id}), workings

    monkeypatch.setattr(tieline_agent.agent, "Region", region_with_inputs)
    monkeypatch.setattr(tieline_agent.agent, "publish", publish_once)


@pytest.fixture
def bare(tmp_path, search_once):
    """No service has been started yet."""
    with World(tmp_path) as world:
        yield world


@pytest.fixture
def world(bare):
    """Three loaded agents and a coordinator that has them in its register."""
    for name in grids.NAMES:
        bare.start_loaded(name)
    bare.start_coordinator()
    bare.register()
    return bare
