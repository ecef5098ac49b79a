"""Services as child processes on loopback, none of which outlives its parent."""

import gc
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from tieline.errors import TielineError

HOST = "127.0.0.1"
LOG_LINES = 20

_CAN_FORK = sys.platform == "linux"
"""A fork saves each service its imports. Windows has none, and on macOS it is unsafe."""

_USED_BY_EVERY_SERVICE = (
    "anyio._backends._asyncio",
    "httpcore",
    "sqlalchemy.dialects.sqlite",
    "uvicorn.protocols.http.auto",
)

Serve = Callable[[socket.socket], None]


def url_of(port: int) -> str:
    return f"http://{HOST}:{port}"


def listen(port: int = 0) -> socket.socket:
    return socket.create_server((HOST, port))


def owner_only(path: str, flags: int) -> int:
    """An opener for files that nobody else may read."""
    return os.open(path, flags, 0o600)


@dataclass
class Service:
    name: str
    run: Serve
    log: Path
    port: int
    process: BaseProcess

    @property
    def url(self) -> str:
        return url_of(self.port)

    def ending(self) -> str:
        """How it ended. It must have."""
        self.process.join()
        code = self.process.exitcode or 0
        how = f"signal {-code}" if code < 0 else f"exit status {code}"
        return f"{self.name} stopped unexpectedly ({how})"

    def last_lines(self) -> list[str]:
        with self.log.open("rb") as file:
            file.seek(max(0, self.log.stat().st_size - 1000 * LOG_LINES))
            return file.read().decode(errors="replace").splitlines()[-LOG_LINES:]


class Processes:
    """Use it only while this process has one thread."""

    def __init__(
        self, stack: ExitStack, orphaned: Callable[[], object], grace_s: float = 0.0
    ) -> None:
        """Closing the stack stops the services, and kills them after `grace_s`.

        If this process is killed instead, each service calls `orphaned` and ends at once.
        """
        self.services: list[Service] = []
        self._orphaned = orphaned
        self._lifeline = [stack.enter_context(end) for end in multiprocessing.Pipe(duplex=False)]
        stack.callback(self._kill)
        if grace_s:
            stack.callback(self._ask_to_stop, grace_s)
        _preload_for_services()
        gc.freeze()  # Otherwise each child's collector would touch, and so copy, every shared page.

    def start(self, name: str, run: Serve, log: Path, sock: socket.socket) -> Service:
        log.touch(mode=0o600)
        port = sock.getsockname()[1]
        self.services.append(Service(name, run, log, port, self._child(name, run, log, sock)))
        return self.services[-1]

    def restart(self, service: Service) -> None:
        """Start an ended service again. Raises OSError if its port has been taken."""
        service.process = self._child(service.name, service.run, service.log, listen(service.port))

    def _child(self, name: str, run: Serve, log: Path, sock: socket.socket) -> BaseProcess:
        """Only the child keeps the socket, so a request to a dead service fails and cannot hang."""
        context: Any = multiprocessing.get_context("fork" if _CAN_FORK else "spawn")
        arguments = run, sock, log, self._orphaned, *self._lifeline
        with sock:
            process = context.Process(target=_live, name=name, args=arguments)
            process.start()
        return process

    def _ask_to_stop(self, grace_s: float) -> None:
        deadline = time.monotonic() + grace_s
        for service in self.services:
            service.process.terminate()
        for service in self.services:
            service.process.join(max(0.0, deadline - time.monotonic()))

    def _kill(self) -> None:
        for service in self.services:
            service.process.kill()
        for service in self.services:
            service.process.join()
            service.process.close()


def _preload_for_services() -> None:
    """Import once, before the forks, what each service would import on its first request."""
    for name in _USED_BY_EVERY_SERVICE:
        with suppress(ImportError):
            import_module(name)


def ended(services: list[Service], seconds: float | None) -> list[Service]:
    """Those that have ended, after waiting that long for the first; for ever if None."""
    ready = wait([service.process.sentinel for service in services], seconds)
    return [service for service in services if service.process.sentinel in ready]


def _live(
    run: Serve,
    sock: socket.socket,
    log: Path,
    orphaned: Callable[[], object],
    ours: Connection,
    theirs: Connection,
) -> None:
    """A child's whole life. `ours` and `theirs` are the ends of a pipe to the parent."""
    theirs.close()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    sys.stdout = sys.stderr = log.open("a", buffering=1, errors="backslashreplace")
    for stream in (1, 2):
        os.dup2(sys.stderr.fileno(), stream)
    os.chdir(log.parent)
    os.umask(0o077)
    tempfile.tempdir = os.curdir  # For a worker pool's socket, whose path must be short.
    threading.Thread(target=_end_with_parent, args=(ours, orphaned), daemon=True).start()
    try:
        run(sock)
    except TielineError as error:
        sys.exit(str(error))


def _end_with_parent(lifeline: Connection, orphaned: Callable[[], object]) -> None:
    """Nothing is ever sent: the pipe wakes us when the system closes a killed parent's end."""
    wait([lifeline])
    try:
        orphaned()
    finally:
        os._exit(1)
