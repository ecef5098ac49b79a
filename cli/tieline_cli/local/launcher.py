"""Start a whole interconnection on loopback, one process a party, and leave none behind."""

import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from tieline.clients.base import Client
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.errors import TielineError
from tieline.problems import ServiceError
from tieline_agent.settings import AgentSettings
from tieline_cli.local import parties
from tieline_cli.local.processes import Processes, Serve, Service, ended, listen
from tieline_study.scheduling.services import Interconnection, Tokens

COORDINATOR = "the coordinator"
START_TIMEOUT_S = 120.0

DEATH_NOTICE_S = 0.1
"""A dying process drops its connections a moment before it is seen to have ended."""


@dataclass(frozen=True)
class LocalServices(Interconnection):
    """Services that are processes of this command."""

    services: list[Service]

    def watch(self, seconds: float) -> None:
        if gone := ended(self.services, seconds):
            raise ServiceError(gone[0].ending())


def agent_name(region: str) -> str:
    return f"the agent of region {region}"


@contextmanager
def launch(regions: Mapping[str, AgentSettings]) -> Iterator[Interconnection]:
    """Start an agent per region and a coordinator. Call it on the main thread, before any other.

    Their processes and files go when the block ends, however it does, and if this one is killed.
    """
    tokens = Tokens.new(regions)
    with ExitStack() as stack:
        stack.enter_context(unwinding_on_sigterm())
        folder = Path(tempfile.mkdtemp(prefix="tieline-")).resolve()
        remove = partial(shutil.rmtree, folder, ignore_errors=True)
        stack.callback(remove)
        processes = Processes(stack, orphaned=remove)

        def start(name: str, run: Serve) -> Service:
            return processes.start(name, run, folder / f"{len(processes.services)}.log", listen())

        agents = {
            region: start(agent_name(region), parties.agent(regions[region], own))
            for region, own in tokens.agents.items()
        }
        coordinator = start(COORDINATOR, parties.coordinator(tokens.admin))
        yield stack.enter_context(connected(coordinator, agents, tokens))


@contextmanager
def connected(
    coordinator: Service, agents: Mapping[str, Service], tokens: Tokens
) -> Iterator[Interconnection]:
    """Clients of started services, once all answer."""
    with ExitStack() as stack:
        operators = {
            name: stack.enter_context(OperatorClient(one.url, token=tokens.agents[name].operator))
            for name, one in agents.items()
        }
        desk = stack.enter_context(CoordinatorClient(coordinator.url, token=tokens.admin))
        running = LocalServices(desk, operators, tokens, [*agents.values(), coordinator])
        with _explaining_failures(running):
            for client in (*operators.values(), desk):
                _await_health(running, client)
            yield running


def _await_health(running: Interconnection, client: Client) -> None:
    deadline = time.monotonic() + START_TIMEOUT_S
    while not client.healthy():
        running.watch(DEATH_NOTICE_S)
        if time.monotonic() > deadline:
            raise ServiceError(f"the service at {client.url} did not start in time")


@contextmanager
def _explaining_failures(running: LocalServices) -> Iterator[None]:
    """Put a service's death before the errors that it causes, and add the logs to a failure."""
    try:
        try:
            yield
        except TielineError:
            running.watch(DEATH_NOTICE_S)
            raise
    except ServiceError as error:
        for service in running.services:
            if lines := service.last_lines():
                error.add_note("\n  ".join([f"The log of {service.name} ends:", *lines]))
        raise


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
