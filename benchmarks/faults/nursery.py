"""A process that forks and kills the services, since the trials' own has threads."""

import multiprocessing
import threading
from contextlib import ExitStack, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from tieline_cli.local.processes import Processes, Serve, Service, listen


class Nursery:
    """Make it before any thread. The services end with this process."""

    def __init__(self) -> None:
        self._pipe, theirs = multiprocessing.Pipe()
        self._turn = threading.Lock()
        context = multiprocessing.get_context("fork")
        self._process = context.Process(target=_obey, args=(theirs, self._pipe))
        self._process.start()
        theirs.close()

    def start(self, name: str, run: Serve, log: Path) -> int:
        """The new service's port."""
        return self._ask("start", name, run, log)

    def kill(self, name: str) -> None:
        """Returns once SIGKILL has ended the service."""
        self._ask("kill", name)

    def restart(self, name: str) -> None:
        self._ask("restart", name)

    def close(self) -> None:
        self._pipe.close()
        self._process.join()

    def _ask(self, *order: object) -> Any:
        with self._turn:
            self._pipe.send(order)
            return self._pipe.recv()


def _obey(pipe: Connection, other_end: Connection) -> None:
    other_end.close()
    import_module("alembic.command")  # Once, and not in each service.
    services: dict[str, Service] = {}
    with ExitStack() as stack, suppress(EOFError, KeyboardInterrupt):
        processes = Processes(stack, orphaned=lambda: None)
        while True:
            match pipe.recv():
                case "start", name, run, log:
                    services[name] = processes.start(name, run, log, listen())
                case "kill", name:
                    services[name].process.kill()
                    services[name].process.join()
                case "restart", name:
                    processes.restart(services[name])
            pipe.send(services[name].port)
