import uuid

import pytest

from tests.services.conftest import search_once, searches  # noqa: F401
from tests.support import postgres


@pytest.fixture(scope="session")
def postgres_server():
    with postgres.server() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def new_url(request, tmp_path):
    """A function that gives the URL of an empty database."""
    if request.param == "sqlite":
        yield lambda: f"sqlite:///{tmp_path}/{uuid.uuid4().hex}.db"
    else:
        with postgres.databases(request.getfixturevalue("postgres_server")) as create:
            yield create
