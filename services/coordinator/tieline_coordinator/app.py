"""The coordinator as an HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

import httpx
from fastapi import FastAPI

from tieline.service.app import create_service
from tieline.service.database import Database
from tieline_coordinator.api import Coordinator, router
from tieline_coordinator.runs.runner import Runner
from tieline_coordinator.settings import CoordinatorSettings
from tieline_coordinator.store.register import RegisterStore
from tieline_coordinator.store.runs import RunStore
from tieline_coordinator.store.tables import MIGRATIONS, Base


def create_app(
    settings: CoordinatorSettings, transport: httpx.AsyncBaseTransport | None = None
) -> FastAPI:
    """Open and migrate the database. A `transport` carries all calls to agents."""
    database = Database(settings.database_url, MIGRATIONS, Base.metadata)
    runs = RunStore(database)
    runner = Runner(runs, settings.agent_timeout_s, transport)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with closing(database):
            async with runner.working():
                yield

    summary = "Collects the regions' vertices, and schedules the ties between them."
    app = create_service("Tieline coordinator", summary, lifespan)
    app.state.coordinator = Coordinator(RegisterStore(database), runs, runner)
    app.include_router(router)
    return app
