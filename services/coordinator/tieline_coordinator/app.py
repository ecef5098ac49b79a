"""The coordinator as an HTTP application."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, closing
from datetime import timedelta
from functools import partial
from typing import get_args

import httpx
from fastapi import FastAPI

from tieline.messages.runs import RunSummary
from tieline.service.app import create_service
from tieline.service.guard import guard
from tieline.service.keyring import Keyring
from tieline.service.webhooks import Announcer, Webhook
from tieline_coordinator import dashboard
from tieline_coordinator.agents import Agents
from tieline_coordinator.api import (
    Coordinator,
    desk,
    publications,
    register,
    runs,
    timeline,
    timetable,
    tokens,
)
from tieline_coordinator.runs.keeper import Keeper
from tieline_coordinator.runs.runner import Runner
from tieline_coordinator.settings import CoordinatorSettings
from tieline_coordinator.store.audit import event_of
from tieline_coordinator.store.ownership import OwnedDatabase
from tieline_coordinator.store.publications import PublicationStore
from tieline_coordinator.store.register import RegisterStore
from tieline_coordinator.store.runs import RunStore
from tieline_coordinator.store.sealing import Sealer
from tieline_coordinator.store.tables import MIGRATIONS, AuditRow, Base, RunRow, WebhookRow
from tieline_coordinator.store.timeline import TimelineStore
from tieline_coordinator.store.tokens import TokenStore
from tieline_coordinator.timetable.starter import Starter


def create_app(
    settings: CoordinatorSettings, transport: httpx.AsyncBaseTransport | None = None
) -> FastAPI:
    """Lock and migrate the database. A `transport` carries all calls to agents."""
    keyring = Keyring(settings, required=("admin",), optional=("viewer",))
    sealer, webhook = Sealer(settings.token_key_file), Webhook(settings)
    database = OwnedDatabase(settings.database_url, MIGRATIONS, Base.metadata)
    with ExitStack() as unless_started:
        unless_started.callback(database.close)
        run_store, register_store = RunStore(database), RegisterStore(database, sealer)
        token_store = TokenStore(database, keyring, register_store)
        agents = Agents(settings, register_store, transport)
        announcer = Announcer(webhook, database, (AuditRow, WebhookRow), event_of)
        unless_started.pop_all()
    minutes = settings.gate_closure_minutes
    gate = None if minutes is None else timedelta(minutes=minutes)
    runner, in_force = Runner(run_store, agents, gate), TimelineStore(database)
    starter = Starter(run_store, register_store, agents, runner, gate)

    def reload_tokens() -> None:
        token_store.reload()
        register_store.reload()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with closing(database):
            async with (
                runner.working(),
                Keeper(database, runner, reload_tokens).watching(),
                starter.working(),
                announcer.working(),
            ):
                yield

    summary = "Collects the regions' vertices, and schedules the ties between them."
    app = create_service("Tieline coordinator", summary, lifespan, database)
    app.state.coordinator = Coordinator(register_store, run_store, runner, token_store, in_force)
    app.state.agents, app.state.starter = agents, starter
    app.state.publications = PublicationStore(database)
    states = get_args(RunSummary.model_fields["state"].annotation)
    runs_by_state = partial(database.count_by, RunRow.state, states)
    app.state.metrics.watch("tieline_runs", "Stored runs.", "state", runs_by_state)
    app.state.metrics.watch_hours_ahead(in_force.hours_ahead)
    for routes in (register, runs, publications, desk, timeline, timetable, tokens, dashboard):
        app.include_router(routes.router)
    guard(app, token_store.identify, ("admin", "viewer", "region"), monitors=("admin", "viewer"))
    return app
