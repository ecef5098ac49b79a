"""Start a whole interconnection on loopback, one process a party, and leave none behind."""

import gc
import multiprocessing
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import tieline_agent.app
import tieline_coordinator.app
from tieline.clients.base import Client
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.errors import TielineError
from tieline.problems import ServiceError
from tieline.service.serve import serve
from tieline_agent.settings import AgentSettings, usable_cores
from tieline_cli.settings import read_settings
from tieline_cli.startup import preload_for_services
from tieline_coordinator.settings import CoordinatorSettings

HOST = "127.0.0.1"
START_TIMEOUT_S = 120.0
LOG_LINES = 20

DEATH_NOTICE_S = 0.1
"""A dying process drops its connections a moment before it is seen to have ended."""

_CAN_FORK = sys.platform == "linux"
"""A fork saves each service its imports. Windows has none, and on macOS it is unsafe."""

_SETTINGS = {"host": HOST, "port": 0, "database_url": "sqlite://", "log_level": "warning"}
"""Each service is handed its socket, and keeps its database in memory."""

_Serve = Callable[[socket.socket], None]


@dataclass(frozen=True)
class _Service:
    process: BaseProcess
    url: str
    log: Path


@dataclass(frozen=True)
class Interconnection:
    """Running services, with nothing loaded. They can serve any number of runs."""

    coordinator: CoordinatorClient
    operators: dict[str, OperatorClient]
    """By region."""
    _services: list[_Service]

    def watch(self, seconds: float | None) -> None:
        """Wait that long, or for ever if None. Raises ServiceError as soon as a service ends."""
        ended = wait([service.process.sentinel for service in self._services], seconds)
        for process in (service.process for service in self._services):
            if process.sentinel in ended:
                process.join()
                code = process.exitcode or 0
                how = f"signal {-code}" if code < 0 else f"exit status {code}"
                raise ServiceError(f"{process.name} stopped unexpectedly ({how})")


def agent_settings(regions: int, effort: float | None, workers: int | None) -> AgentSettings:
    """Unless told otherwise, agents share the cores. Raises InputError for a bad value."""
    settings = read_settings(AgentSettings, effort=effort, workers=workers, **_SETTINGS)
    if "workers" in settings.model_fields_set:
        return settings
    return settings.model_copy(update={"workers": max(1, usable_cores() // regions)})


@contextmanager
def launch(regions: Iterable[str], settings: AgentSettings) -> Iterator[Interconnection]:
    """Start an agent per region and a coordinator. Call it on the main thread, before any other.

    Their processes and files go when the block ends, however it does, and if this one is killed.
    """
    with ExitStack() as stack:
        stack.enter_context(_unwinding_on_sigterm())
        starter = _Starter(stack)
        agent = partial(_agent, settings)
        agents = {one: starter.start(f"the agent of region {one}", agent) for one in regions}
        coordinator = starter.start("the coordinator", _coordinator)
        running = Interconnection(
            stack.enter_context(CoordinatorClient(coordinator.url)),
            {name: stack.enter_context(OperatorClient(one.url)) for name, one in agents.items()},
            starter.services,
        )
        with _explaining_failures(running):
            for client in (*running.operators.values(), running.coordinator):
                _await_health(running, client)
            yield running


class _Starter:
    """Starts services, and leaves on the stack what it takes to stop them."""

    def __init__(self, stack: ExitStack) -> None:
        self.services: list[_Service] = []
        self._folder = Path(tempfile.mkdtemp(prefix="tieline-")).resolve()
        stack.callback(shutil.rmtree, self._folder, ignore_errors=True)
        self._lifeline = [stack.enter_context(end) for end in multiprocessing.Pipe(duplex=False)]
        stack.callback(self._stop)
        preload_for_services()
        gc.freeze()  # Otherwise each child's collector would touch, and so copy, every shared page.

    def start(self, name: str, run: _Serve) -> _Service:
        """Only the child keeps the socket, so a request to a dead service fails and cannot hang."""
        log = self._folder / f"{len(self.services)}.log"
        log.touch()
        context: Any = multiprocessing.get_context("fork" if _CAN_FORK else "spawn")
        with socket.create_server((HOST, 0)) as sock:
            process = context.Process(
                target=_live, name=name, args=(run, sock, log, *self._lifeline)
            )
            process.start()
            self.services.append(_Service(process, f"http://{HOST}:{sock.getsockname()[1]}", log))
        return self.services[-1]

    def _stop(self) -> None:
        """Their storage is about to be deleted, so there is nothing to shut down gracefully."""
        for service in self.services:
            service.process.kill()
        for service in self.services:
            service.process.join()
            service.process.close()


def _await_health(running: Interconnection, client: Client) -> None:
    deadline = time.monotonic() + START_TIMEOUT_S
    while not client.healthy():
        running.watch(DEATH_NOTICE_S)
        if time.monotonic() > deadline:
            raise ServiceError(f"the service at {client.url} did not start in time")


@contextmanager
def _explaining_failures(running: Interconnection) -> Iterator[None]:
    """Put a service's death before the errors that it causes, and add the logs to a failure."""
    try:
        try:
            yield
        except TielineError:
            running.watch(DEATH_NOTICE_S)
            raise
    except ServiceError as error:
        for service in running._services:
            if lines := service.log.read_text(errors="replace").splitlines()[-LOG_LINES:]:
                error.add_note("\n  ".join([f"The log of {service.process.name} ends:", *lines]))
        raise


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _live(
    run: _Serve, sock: socket.socket, log: Path, ours: Connection, theirs: Connection
) -> None:
    """A child's whole life. `ours` and `theirs` are the ends of a pipe to the parent."""
    theirs.close()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    sys.stdout = sys.stderr = log.open("a", buffering=1, errors="backslashreplace")
    for stream in (1, 2):
        os.dup2(sys.stderr.fileno(), stream)
    os.chdir(log.parent)
    tempfile.tempdir = os.curdir  # For a worker pool's socket, whose path must be short.
    threading.Thread(target=_end_with_parent, args=(ours, log.parent), daemon=True).start()
    try:
        run(sock)
    except TielineError as error:
        sys.exit(str(error))


def _end_with_parent(lifeline: Connection, folder: Path) -> None:
    """Nothing is ever sent: the pipe wakes us when the system closes a killed parent's end."""
    wait([lifeline])
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def _agent(settings: AgentSettings, sock: socket.socket) -> None:
    serve(tieline_agent.app.create_app(settings), settings, sock)


def _coordinator(sock: socket.socket) -> None:
    settings = read_settings(CoordinatorSettings, **_SETTINGS)
    serve(tieline_coordinator.app.create_app(settings), settings, sock)
