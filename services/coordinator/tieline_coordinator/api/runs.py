"""The routes of runs."""

from typing import Annotated

from fastapi import APIRouter, Header, Query, Response

from tieline.messages.audit import AuditEntry, Pruned, Pruning
from tieline.messages.base import Name
from tieline.messages.page import Page
from tieline.messages.runs import Run, RunRequest, RunSummary
from tieline.messages.timeline import Changes
from tieline.service.access import allow
from tieline.service.audit import EXAMPLE_PRUNING, cutoff
from tieline.service.routing import PAGE_SIZE, Limit, Offset, answer_like, body_like
from tieline_coordinator import examples
from tieline_coordinator.api import Admin, Reader, TheCoordinator
from tieline_coordinator.api.gauges import run_gauges
from tieline_coordinator.store import audit
from tieline_coordinator.views import seen_by

router = APIRouter(prefix="/v1", lifespan=run_gauges)

Key = Annotated[
    Name | None,
    Header(alias="Idempotency-Key", description="The same key again gives the same run."),
]


@router.post("/runs", status_code=202, tags=["runs"])
async def start_run(
    coordinator: TheCoordinator,
    caller: Admin,
    response: Response,
    request: Annotated[RunRequest | None, body_like(examples.RUN_REQUEST)] = None,
    key: Key = None,
) -> Run:
    """Queue a run, and give its address in `Location`. `{}` takes the latest shared horizon."""
    run = await coordinator.runner.submit(request or RunRequest(), key, caller.name)
    response.headers["Location"] = f"/v1/runs/{run.id}"
    return run


@router.get("/runs", tags=["runs"])
def list_runs(
    coordinator: TheCoordinator,
    caller: Reader,
    limit: Limit = PAGE_SIZE,
    offset: Offset = 0,
    committed: Annotated[
        bool, Query(description="Only those whose schedule stands whole.")
    ] = False,
    in_force: Annotated[bool, Query(description="Only those of which any part stands.")] = False,
) -> Page[RunSummary]:
    """Runs without their schedules, newest first."""
    page = coordinator.runs.page(limit, offset, committed, in_force)
    return page.model_copy(update={"items": [seen_by(caller, run) for run in page.items]})


@router.get("/runs/{run_id}", tags=["runs"], responses=answer_like(examples.RUN))
def get_run(coordinator: TheCoordinator, caller: Reader, run_id: Name) -> Run:
    """A run's progress, and in the end its schedule or the reason why there is none."""
    return seen_by(caller, coordinator.runs.get(run_id))


@router.get("/runs/{run_id}/changes", tags=["runs"])
def get_changes(coordinator: TheCoordinator, caller: Reader, run_id: Name) -> Changes:
    """How a run's flows differ from those that were in force before it. A region gets its own."""
    run = seen_by(caller, coordinator.runs.get(run_id))
    return coordinator.timeline.changes(run, caller.region)


@router.post("/runs/{run_id}/cancel", tags=["runs"])
async def cancel_run(coordinator: TheCoordinator, caller: Admin, run_id: Name) -> Run:
    """Fail a run at once, and withdraw its offer. Answers 409 once the commit is decided."""
    return await coordinator.runner.cancel(run_id, caller.name)


@router.get("/audit", tags=["records"], dependencies=[allow("admin", "viewer")])
def list_audit(
    coordinator: TheCoordinator, limit: Limit = PAGE_SIZE, offset: Offset = 0
) -> Page[AuditEntry]:
    """Who did what and when, newest first."""
    return audit.entries(coordinator.runs.database, limit, offset)


@router.post("/prune", tags=["records"])
def prune(
    coordinator: TheCoordinator,
    caller: Admin,
    pruning: Annotated[Pruning, body_like(EXAMPLE_PRUNING)],
) -> Pruned:
    """Remove old runs. Schedules in force and undelivered decisions stay."""
    return audit.prune(coordinator.runs.database, cutoff(pruning), caller.name)
