"""The state folder: who holds it, and what it remembers between starts."""

import fcntl
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import BaseModel, Field, ValidationError

from tieline.errors import InputError
from tieline.messages.contingencies import Contingencies
from tieline.messages.outages import Outage
from tieline_cli.local.processes import owner_only
from tieline_study.scheduling.services import Interconnection, Tokens

ENDPOINTS = "endpoints.json"
STATE = "state.json"
LOCK = "lock"

LOCK_PATIENCE_S = 2.0
"""Forked services hold the lock too, and take a moment to follow a killed command."""


class State(BaseModel):
    tokens: Tokens
    ports: dict[str, list[int]] = Field(default_factory=dict)
    """By service, all that it has had, the latest last."""
    system: str | None = None
    """A digest of the case's networks and ties, once they have been loaded."""
    forecasts: dict[str, dict[str, str]] = Field(default_factory=dict)
    """By region and horizon, a digest of the forecast that was last loaded from a case."""
    outages: dict[str, list[Outage]] = Field(default_factory=dict)
    """By region, those that were last loaded from a case."""
    contingencies: dict[str, Contingencies] = Field(default_factory=dict)
    """Likewise."""


class StateFolder:
    """Every file in it is for its owner only."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.endpoints = self.path / ENDPOINTS

    @contextmanager
    def held(self) -> Iterator[None]:
        """Raises InputError if another command has the folder."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            if not any(self.path.iterdir()):  # One that has other uses keeps its mode.
                self.path.chmod(0o700)
            lock = owner_only(str(self.path / LOCK), os.O_RDWR | os.O_CREAT)
        except OSError as error:
            cause = f"it cannot be the state folder: {error.strerror}"
            raise InputError.at(str(self.path), cause) from None
        try:
            self._acquire(lock)
            self.retract()
            yield
        finally:
            os.close(lock)

    def read(self) -> State | None:
        path = self.path / STATE
        try:
            return State.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValidationError:  # Its text would quote the tokens.
            cause = "this is not a file that `tieline up` wrote; restore it, or use another folder"
            raise InputError.at(str(path), cause) from None

    def save(self, state: State) -> None:
        _replace(self.path / STATE, state.model_dump_json(indent=2))

    def announce(self, running: Interconnection) -> None:
        regions = {
            name: {
                "url": running.operators[name].url,
                "operator_token": own.operator,
                "coordinator_token": own.coordinator,
            }
            for name, own in running.tokens.agents.items()
        }
        coordinator = {"url": running.coordinator.url, "token": running.tokens.admin}
        document = {"coordinator": coordinator, "regions": regions}
        _replace(self.endpoints, json.dumps(document, indent=2))

    def retract(self) -> None:
        self.endpoints.unlink(missing_ok=True)

    def _acquire(self, lock: int) -> None:
        deadline = time.monotonic() + LOCK_PATIENCE_S
        while True:
            try:
                return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                if time.monotonic() > deadline:
                    cause = "another `tieline up` is using it; stop that, or use another folder"
                    raise InputError.at(str(self.path), cause) from None
                time.sleep(0.05)


def _replace(path: Path, text: str) -> None:
    """A reader finds the whole of the old file or of the new, even after a crash."""
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)
    with open(draft, "x", opener=owner_only) as file:
        print(text, file=file, flush=True)
        os.fsync(file.fileno())
    draft.replace(path)
