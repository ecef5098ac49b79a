import pytest

from tests.support.command import Command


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
