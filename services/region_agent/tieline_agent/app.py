"""The region agent as an HTTP application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from fastapi import FastAPI

from tieline.service.app import create_service
from tieline.service.database import Database
from tieline_agent.agent import Agent
from tieline_agent.api import coordinator, operator
from tieline_agent.settings import AgentSettings
from tieline_agent.store.tables import MIGRATIONS


def create_app(settings: AgentSettings) -> FastAPI:
    """Open and migrate the database. Call this in the process that will serve."""
    database = Database(settings.database_url, MIGRATIONS)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with closing(database):
            yield

    summary = "Holds one region's grid, publishes its vertices and redispatches to schedules."
    app = create_service("Tieline region agent", summary, lifespan)
    app.state.agent = Agent(database)
    app.include_router(operator.router)
    app.include_router(coordinator.router)
    return app
