"""The coordinator as an HTTP application."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing
from functools import partial
from typing import get_args

import httpx
from fastapi import FastAPI

from tieline.messages.runs import RunSummary
from tieline.service.app import create_service
from tieline.service.guard import guard
from tieline.service.keyring import Keyring
from tieline_coordinator.agents import Agents
from tieline_coordinator.api import Coordinator, desk, publications, register, runs, tokens
from tieline_coordinator.dashboard import routes as dashboard
from tieline_coordinator.runs.keeper import Keeper
from tieline_coordinator.runs.runner import Runner
from tieline_coordinator.settings import CoordinatorSettings
from tieline_coordinator.store.ownership import OwnedDatabase
from tieline_coordinator.store.publications import PublicationStore
from tieline_coordinator.store.register import RegisterStore
from tieline_coordinator.store.runs import RunStore
from tieline_coordinator.store.sealing import Sealer
from tieline_coordinator.store.tables import MIGRATIONS, Base, RunRow
from tieline_coordinator.store.tokens import TokenStore


def create_app(
    settings: CoordinatorSettings, transport: httpx.AsyncBaseTransport | None = None
) -> FastAPI:
    """Lock and migrate the database. A `transport` carries all calls to agents."""
    keyring = Keyring(settings, required=("admin",), optional=("viewer",))
    sealer = Sealer(settings.token_key_file)
    database = OwnedDatabase(settings.database_url, MIGRATIONS, Base.metadata)
    with ExitStack() as unless_started:
        unless_started.callback(database.close)
        run_store, register_store = RunStore(database), RegisterStore(database, sealer)
        token_store = TokenStore(database, keyring, register_store)
        agents = Agents(settings, register_store, transport)
        unless_started.pop_all()
    runner = Runner(run_store, agents)

    def reload_tokens() -> None:
        token_store.reload()
        register_store.reload()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with closing(database):
            async with runner.working(), Keeper(database, runner, reload_tokens).watching():
                yield

    summary = "Collects the regions' vertices, and schedules the ties between them."
    app = create_service("Tieline coordinator", summary, lifespan, database)
    app.state.coordinator = Coordinator(register_store, run_store, runner, token_store)
    app.state.agents = agents
    app.state.publications = PublicationStore(database)
    states = get_args(RunSummary.model_fields["state"].annotation)
    runs_by_state = partial(database.count_by, RunRow.state, states)
    app.state.metrics.watch("tieline_runs", "Stored runs.", "state", runs_by_state)
    for routes in (register, runs, publications, desk, tokens, dashboard):
        app.include_router(routes.router)
    guard(app, token_store.identify, ("admin", "viewer", "region"), monitors=("admin", "viewer"))
    return app
