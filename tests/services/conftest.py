import pytest

from tests.services import grids
from tests.services.harness import World


@pytest.fixture
def bare(tmp_path):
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
