"""The region agent as an HTTP application."""

from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from functools import partial
from typing import get_args

from fastapi import Depends, FastAPI

from tieline.limits import MIB
from tieline.messages.status import ScheduleState
from tieline.service.access import allow
from tieline.service.app import create_service
from tieline.service.database import Database
from tieline.service.guard import guard
from tieline.service.keyring import Keyring
from tieline.service.webhooks import Announcer, Webhook
from tieline_agent import console
from tieline_agent.advisor import Advisor
from tieline_agent.agent import Agent
from tieline_agent.api import coordinator, inputs, operator, region
from tieline_agent.api.capacity import Capacity
from tieline_agent.api.witness import Witness
from tieline_agent.method.tasks import Mapper
from tieline_agent.settings import AgentSettings
from tieline_agent.store.records import event_of
from tieline_agent.store.tables import MIGRATIONS, AuditRow, Base, ScheduleRow, WebhookRow
from tieline_agent.workers import open_mapper


def create_app(settings: AgentSettings, mapper: Mapper | None = None) -> FastAPI:
    """Open and migrate the database. Call this in the process that will serve.

    A `mapper` takes the place of the workers that the settings ask for.
    """
    keyring = Keyring(settings, required=("operator", "coordinator"))
    webhook, stack = Webhook(settings), ExitStack()
    mapper = mapper or open_mapper(settings, stack)
    database = Database(settings.database_url, MIGRATIONS, Base.metadata)
    stack.callback(database.close)
    agent = Agent(database, settings, mapper)
    stack.callback(agent.standing.close)
    announcer = Announcer(webhook, database, (AuditRow, WebhookRow), event_of)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with stack:
            async with announcer.working():
                yield

    summary = "Holds one region's grid, publishes its vertices and redispatches to schedules."
    app = create_service("Tieline region agent", summary, lifespan, database)
    app.state.agent = agent
    app.state.advisor = Advisor(database, settings.effort, mapper)
    app.state.upload_limit_bytes = settings.max_upload_mib * MIB
    capacity = Capacity()
    watch = app.state.metrics.watch
    watch("tieline_computations", "Running or waiting.", "kind", capacity.admitted.copy)
    watch(
        "tieline_schedules",
        "Stored schedules.",
        "state",
        partial(database.count_by, ScheduleRow.state, get_args(ScheduleState)),
    )
    app.state.metrics.watch_hours_ahead(agent.timeline.hours_ahead)
    for routes in (inputs, operator, region):
        app.include_router(routes.router, dependencies=[allow("operator"), Depends(capacity)])
    app.include_router(coordinator.router, dependencies=[allow("coordinator"), Depends(capacity)])
    app.include_router(console.router)
    app.add_middleware(Witness, agent.sent)
    guard(app, keyring.identify, ("operator", "coordinator"), monitors=("operator",))
    return app
