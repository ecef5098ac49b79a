"""Start the services of a state folder, and keep them running."""

import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from tieline.problems import ServiceError
from tieline_agent.settings import AgentSettings
from tieline_cli.local import parties
from tieline_cli.local.launcher import COORDINATOR, agent_name, connected, unwinding_on_sigterm
from tieline_cli.local.processes import Processes, Serve, Service, ended, listen
from tieline_cli.local.up.folder import State, StateFolder
from tieline_cli.local.up.loading import bring_up_to_date, require_same_system
from tieline_cli.output.terminal import warn
from tieline_study.case.split import Split, folder_name
from tieline_study.scheduling.services import Interconnection, Tokens

STOP_GRACE_S = 8.0
MOST_RESTARTS = 10
RESTART_WINDOW_S = 60.0


@dataclass(frozen=True)
class Standing:
    """A loaded interconnection, and the file that says how to reach it."""

    running: Interconnection
    endpoints: Path
    _processes: Processes

    def keep_up(self) -> NoReturn:
        """Restart any service that ends. Raises ServiceError once all have been given up."""
        watched = list(self._processes.services)
        deaths: dict[str, list[float]] = {service.name: [] for service in watched}
        while watched:
            for service in ended(watched, None):
                now, times = time.monotonic(), deaths[service.name]
                times[:] = [*(then for then in times if now - then < RESTART_WINDOW_S), now]
                ending = service.ending()
                if obstacle := self._restart(service, len(times)):
                    watched.remove(service)
                    warn(f"{ending} and stays down, as {obstacle}; see {service.log}")
                else:
                    warn(f"{ending} and is starting again; see {service.log}")
        raise ServiceError("no service is left running")

    def _restart(self, service: Service, recent_deaths: int) -> str | None:
        """What prevents it, if anything does."""
        if recent_deaths > MOST_RESTARTS:
            return f"it has stopped {recent_deaths} times in {RESTART_WINDOW_S:g} s"
        try:
            self._processes.restart(service)
        except OSError as error:
            return f"it cannot start on port {service.port} ({error.strerror})"
        return None


@contextmanager
def stand_up(parts: Split, path: Path, settings: AgentSettings) -> Iterator[Standing]:
    """Call it on the main thread, before any other. The services stop when the block ends."""
    folder = StateFolder(path)
    with ExitStack() as stack:
        stack.enter_context(unwinding_on_sigterm())
        stack.enter_context(folder.held())
        state = folder.read()
        if state is None or state.system is None:
            state = State(tokens=Tokens.new(parts.regions))
        require_same_system(state, parts, folder.path)
        processes = Processes(stack, orphaned=folder.retract, grace_s=STOP_GRACE_S)

        def start(name: str, stem: str, run: Serve) -> Service:
            return processes.start(name, run, folder.path / f"{stem}.log", _socket(name, state))

        agents = {}
        for region, own in state.tokens.agents.items():
            stem = "agent-" + folder_name(region).replace("%", "+")  # A URL would undo the %XX.
            agents[region] = start(
                agent_name(region), stem, parties.agent(settings, own, f"sqlite:///{stem}.db")
            )
        desk = parties.coordinator(state.tokens.admin, "sqlite:///coordinator.db")
        coordinator = start(COORDINATOR, "coordinator", desk)
        folder.save(state)
        running = stack.enter_context(connected(coordinator, agents, state.tokens))
        bring_up_to_date(running, parts, state)
        folder.save(state)
        stack.callback(folder.retract)
        folder.announce(running)
        yield Standing(running, folder.endpoints, processes)


def _socket(name: str, state: State) -> socket.socket:
    """On the service's last port if that is free, or else on one that no service has had."""
    ports = state.ports.setdefault(name, [])
    if ports:
        with suppress(OSError):
            return listen(ports[-1])
    taken = {port for used in state.ports.values() for port in used}
    while (port := (sock := listen()).getsockname()[1]) in taken:
        sock.close()
    if ports:
        warn(f"port {ports[-1]} is taken, so {name} moves to port {port}")
    ports.append(port)
    return sock
