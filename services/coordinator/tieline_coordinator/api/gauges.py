"""What /metrics tells about runs. It is read from the database, so it outlasts a restart."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from tieline_coordinator.store.deliveries import DeliveryStore


@asynccontextmanager
async def run_gauges(app: FastAPI) -> AsyncIterator[None]:
    runs, watch = app.state.coordinator.runs, app.state.metrics.watch
    meaning = "Decisions that a region has not confirmed, one for each run and region."
    watch("tieline_undelivered_decisions", meaning, "action", DeliveryStore(runs.database).counts)
    meaning = "What each stage took in the latest completed run."
    watch("tieline_run_stage_seconds", meaning, "stage", runs.latest_timings)
    yield
