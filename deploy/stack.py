"""The services of docker-compose.yml: their secrets, their containers, and clients of them."""

import os
import shutil
import subprocess
import time
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.errors import TielineError
from tieline.tokens import as_hash, new_token

REGIONS = ("1", "2", "3")
AGENTS = tuple(f"agent-{region}" for region in REGIONS)
TOKENS = (
    "admin",
    "viewer",
    *(f"{agent}-{role}" for agent in AGENTS for role in ("operator", "coordinator")),
)
TOKEN_KEY = "coordinator.key"
HEALTHY_WITHIN_S = 180


@cache
def compose_command() -> list[str]:
    """The Compose plugin, or else the older program."""
    for command in (["docker", "compose"], ["docker-compose"]):
        if shutil.which(command[0]) and _works([*command, "version"]):
            return command
    raise TielineError("Docker Compose is not installed")


def _works(command: list[str]) -> bool:
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


class Stack:
    """`variables` are added to the environment in which Compose reads the files."""

    def __init__(
        self, checkout: Path, *files: str, variables: Mapping[str, str] | None = None
    ) -> None:
        self._checkout, self.secrets = checkout, checkout / "secrets"
        self._files = [f"--file={file}" for file in files]
        self._environment = {**os.environ, **(variables or {})}

    def make_secrets(self) -> None:
        """Secrets that exist are kept. The folder keeps the host's other users out, so that the
        hashes and the key in it can be readable by the containers' user."""
        self.secrets.mkdir(mode=0o700, exist_ok=True)
        if not (key := self.secrets / TOKEN_KEY).exists():
            key.write_text(new_token() + "\n")
            key.chmod(0o644)
        for name in TOKENS:
            token, hashed = (self.secrets / f"{name}.{kind}" for kind in ("token", "hash"))
            if not token.exists():
                token.touch(mode=0o600)
                token.write_text(new_token() + "\n")
                hashed.unlink(missing_ok=True)
            if not hashed.exists():
                hashed.write_text(as_hash(self.token(name)) + "\n")
                hashed.chmod(0o644)

    def token(self, name: str) -> str:
        return (self.secrets / f"{name}.token").read_text().strip()

    def compose(self, *arguments: str, show: bool = False) -> str:
        """Its output, unless that is shown."""
        return self._run([*compose_command(), *self._files, *arguments], show)

    def docker(self, *arguments: str) -> str:
        return self._run(["docker", *arguments], show=False)

    def start(self) -> None:
        self.compose("up", "--detach", "--no-build", "--remove-orphans", show=True)
        self.await_health()

    def await_health(self) -> None:
        containers, deadline = self.compose("ps", "-q").split(), time.monotonic() + HEALTHY_WITHIN_S
        layout = "--format={{.Name}} {{.State.Health.Status}}"
        while True:
            states = self.docker("inspect", layout, *containers).splitlines()
            if not (waiting := [one for one in states if not one.endswith(" healthy")]):
                return
            if time.monotonic() > deadline:
                logs = self.compose("logs", "--no-color", "--tail=10")
                raise TielineError(f"not healthy in time: {', '.join(waiting)}\n{logs}")
            time.sleep(0.5)

    def desk(self) -> CoordinatorClient:
        return CoordinatorClient(self._url("coordinator", 8100), token=self.token("admin"))

    def operator(self, region: str) -> OperatorClient:
        agent = f"agent-{region}"
        return OperatorClient(self._url(agent, 8101), token=self.token(f"{agent}-operator"))

    def _url(self, service: str, port: int) -> str:
        return f"http://{self.compose('port', service, str(port))}"

    def _run(self, command: list[str], show: bool) -> str:
        done = subprocess.run(
            command,
            cwd=self._checkout,
            env=self._environment,
            capture_output=not show,
            text=True,
            check=False,
        )
        if done.returncode:
            raise TielineError(f"`{' '.join(command)}` failed\n{done.stderr or ''}".strip())
        return (done.stdout or "").strip()
