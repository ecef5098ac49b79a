"""A copy of the checkout with a folder of wheels, whose real files the tests run."""

import secrets
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.containers import images

ROOT = Path(__file__).parents[2]
PORTS = "COORDINATOR_PORT", "AGENT_1_PORT", "AGENT_2_PORT", "AGENT_3_PORT", "AGENT_PORT"


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    copy = tmp_path_factory.mktemp("checkout")
    listed = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listed, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    with subprocess.Popen(["make", "wheels", f"PYTHON={sys.executable}"], cwd=copy) as wheels:
        images.make_missing()
    assert wheels.returncode == 0
    return copy


@pytest.fixture(scope="session")
def variables():
    """Names and ports of their own keep the tests away from a stack that someone is using."""
    name = f"tieline-test-{secrets.token_hex(4)}"
    with ExitStack() as stack:
        free = {one: stack.enter_context(socket.create_server(("127.0.0.1", 0))) for one in PORTS}
        ports = {one: str(sock.getsockname()[1]) for one, sock in free.items()}
    bases = {"BASE_IMAGE": images.PYTHON, "POSTGRES_IMAGE": images.POSTGRES}
    yield {"COMPOSE_PROJECT_NAME": name, "TIELINE_TAG": name, **bases, **ports}
    built = [f"tieline-{service}:{name}" for service in ("agent", "coordinator")]
    subprocess.run(["docker", "rmi", *built], capture_output=True)
