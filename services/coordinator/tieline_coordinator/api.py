"""The coordinator's routes."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from tieline.messages.base import Name
from tieline.messages.page import Page
from tieline.messages.register import Register
from tieline.messages.runs import Run, RunRequest, RunSummary
from tieline.service.routing import PAGE_SIZE, Limit, Offset, answer_like, body_like
from tieline_coordinator import examples
from tieline_coordinator.runs.runner import Runner
from tieline_coordinator.store.register import RegisterStore
from tieline_coordinator.store.runs import RunStore


@dataclass(frozen=True)
class Coordinator:
    """What the routes work on."""

    register: RegisterStore
    runs: RunStore
    runner: Runner


async def _coordinator(request: Request) -> Coordinator:
    coordinator: Coordinator = request.app.state.coordinator
    return coordinator


TheCoordinator = Annotated[Coordinator, Depends(_coordinator)]

router = APIRouter(prefix="/v1")


@router.put("/register", status_code=204, tags=["register"])
def put_register(
    coordinator: TheCoordinator, register: Annotated[Register, body_like(examples.REGISTER)]
) -> None:
    """Replace the register. Runs already asked for keep the one that they began with."""
    coordinator.register.put(register)


@router.get("/register", tags=["register"], responses=answer_like(examples.REGISTER))
def get_register(coordinator: TheCoordinator) -> Register:
    """The regions and ties now in force."""
    return coordinator.register.get()


@router.post("/runs", status_code=202, tags=["runs"])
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
    coordinator: TheCoordinator, limit: Limit = PAGE_SIZE, offset: Offset = 0
) -> Page[RunSummary]:
    """Runs without their schedules, newest first."""
    return coordinator.runs.page(limit, offset)


@router.get("/runs/{run_id}", tags=["runs"], responses=answer_like(examples.RUN))
def get_run(coordinator: TheCoordinator, run_id: Name) -> Run:
    """A run's progress, and in the end its schedule or the reason why there is none."""
    return coordinator.runs.get(run_id)
