"""The routes of runs."""

from typing import Annotated

from fastapi import APIRouter, Response

from tieline.messages.base import Name
from tieline.messages.page import Page
from tieline.messages.runs import Run, RunRequest, RunSummary
from tieline.service.access import allow
from tieline.service.routing import PAGE_SIZE, Limit, Offset, answer_like, body_like
from tieline_coordinator import examples
from tieline_coordinator.api import Reader, TheCoordinator
from tieline_coordinator.views import seen_by

router = APIRouter(prefix="/v1")


@router.post("/runs", status_code=202, tags=["runs"], dependencies=[allow("admin")])
async def start_run(
    coordinator: TheCoordinator,
    response: Response,
    request: Annotated[RunRequest | None, body_like(examples.RUN_REQUEST)] = None,
) -> Run:
    """Queue a run, and give its address in `Location`. `{}` takes the latest shared horizon."""
    run = await coordinator.runner.submit(request or RunRequest())
    response.headers["Location"] = f"/v1/runs/{run.id}"
    return run


@router.get("/runs", tags=["runs"])
def list_runs(
    coordinator: TheCoordinator, caller: Reader, limit: Limit = PAGE_SIZE, offset: Offset = 0
) -> Page[RunSummary]:
    """Runs without their schedules, newest first."""
    page = coordinator.runs.page(limit, offset)
    return page.model_copy(update={"items": [seen_by(caller, run) for run in page.items]})


@router.get("/runs/{run_id}", tags=["runs"], responses=answer_like(examples.RUN))
def get_run(coordinator: TheCoordinator, caller: Reader, run_id: Name) -> Run:
    """A run's progress, and in the end its schedule or the reason why there is none."""
    return seen_by(caller, coordinator.runs.get(run_id))
