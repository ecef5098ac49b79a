import uuid

import pytest

from tests.support import postgres
from tests.support.command import Command

pytest_plugins = [
    "tests.support.browser_fixtures",
    "tests.support.command_fixtures",
    "tests.support.no_skips",
    "tests.support.service_fixtures",
]


@pytest.fixture
def start(tmp_path):
    """Starts the installed command as a process, and kills whatever a failed test leaves."""
    started = []

    def starting(*arguments, **environment):
        started.append(Command(tmp_path, arguments, environment))
        return started[-1]

    yield starting
    for command in started:
        command.close()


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
