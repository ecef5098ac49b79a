"""The agents and the coordinator inside this process.

They are the services' own applications, and get the same HTTP requests as over a network. They run
on an event loop in a thread of their own, so it does not matter whether the caller has one.
"""

import asyncio
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager

import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal
from anyio.to_thread import current_default_thread_limiter
from fastapi import FastAPI

import tieline_agent.app
import tieline_coordinator.app
from tieline.clients.coordinator import CoordinatorClient
from tieline.clients.operator import OperatorClient
from tieline.stopping import stopped_by
from tieline.tokens import hash_of
from tieline_agent.settings import AgentSettings
from tieline_coordinator.settings import CoordinatorSettings
from tieline_study.scheduling.services import Interconnection, Tokens, own_settings
from tieline_study.scheduling.workers import WorkerPool

_DESK = "coordinator.invalid"
"""No name that ends so can be looked up, so no request could ever leave the process."""


class _Switchboard(httpx.AsyncBaseTransport):
    """Hands each request to the application that its host stands for."""

    def __init__(self) -> None:
        self.apps: dict[str, FastAPI] = {}
        self.stop = threading.Event()

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        app = httpx.ASGITransport(self.apps[request.url.host], raise_app_exceptions=False)
        with stopped_by(self.stop):
            answer = await app.handle_async_request(request)
        content = await answer.aread()
        return httpx.Response(answer.status_code, headers=answer.headers, content=content)


class _FromThreads(httpx.BaseTransport):
    """The same for the blocking clients."""

    def __init__(self, switchboard: _Switchboard, portal: BlockingPortal) -> None:
        self._switchboard, self._portal = switchboard, portal

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        return self._portal.call(self._switchboard.handle_async_request, request)


@contextmanager
def in_process(regions: Iterable[str], settings: AgentSettings) -> Iterator[Interconnection]:
    """With more than one worker, the agents share that many processes for their searches."""
    tokens, switchboard = Tokens.new(regions), _Switchboard()
    hosts = {name: f"agent-{number}.invalid" for number, name in enumerate(tokens.agents)}
    with ExitStack() as stack:
        portal = stack.enter_context(_event_loop(more_threads=len(hosts)))
        mapper = None
        if settings.workers > 1:
            mapper = stack.enter_context(closing(WorkerPool(settings.workers))).map
        for name, own in tokens.agents.items():
            agent = tieline_agent.app.create_app(own.accepted_by(settings), mapper)
            switchboard.apps[hosts[name]] = agent
        desk_settings = own_settings(CoordinatorSettings, admin_token=hash_of(tokens.admin))
        switchboard.apps[_DESK] = tieline_coordinator.app.create_app(desk_settings, switchboard)
        for app in switchboard.apps.values():
            stack.enter_context(portal.wrap_async_context_manager(app.router.lifespan_context(app)))
        stack.callback(switchboard.stop.set)

        transport = _FromThreads(switchboard, portal)
        desk = CoordinatorClient(f"http://{_DESK}", token=tokens.admin, transport=transport)
        operators = {
            name: OperatorClient(f"http://{hosts[name]}", token=own.operator, transport=transport)
            for name, own in tokens.agents.items()
        }
        yield Interconnection(desk, operators, tokens)


@contextmanager
def _event_loop(more_threads: int) -> Iterator[BlockingPortal]:
    """A loop with a thread for each agent's search. All its threads have ended after the block."""

    def prepare() -> asyncio.AbstractEventLoop:
        current_default_thread_limiter().total_tokens += more_threads
        return asyncio.get_running_loop()

    loop = None
    try:
        with start_blocking_portal() as portal:
            loop = portal.call(prepare)
            yield portal
    finally:
        for thread in threading.enumerate():  # AnyIO tells its workers to end, but does not wait.
            if loop and getattr(thread, "loop", None) is loop:
                thread.join()
