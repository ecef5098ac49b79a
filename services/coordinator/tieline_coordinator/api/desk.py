"""The routes for the regions' health, and for a schedule as a file."""

from typing import Literal

from anyio.to_thread import run_sync
from fastapi import APIRouter, Request, Response
from pydantic import TypeAdapter

from tieline.errors import ConflictError, NotFoundError
from tieline.messages.base import Name
from tieline.messages.desk import RegionHealth, ScheduledFlow
from tieline.messages.page import Page
from tieline.service.routing import ALSO_CSV, AskedHorizon, Form
from tieline_coordinator.api import Reader, TheCoordinator
from tieline_coordinator.export import csv_of, rows_of
from tieline_coordinator.health import health_of
from tieline_coordinator.views import seen_by

router = APIRouter(prefix="/v1")


@router.get("/regions", tags=["register"])
async def list_regions(
    request: Request, coordinator: TheCoordinator, caller: Reader, horizon: AskedHorizon
) -> Page[RegionHealth]:
    """Ask each agent how it stands, for a horizon if one is given. A region gets only its own."""
    try:
        register = await run_sync(coordinator.register.get)
    except NotFoundError:
        return Page[RegionHealth](items=[], total=0)
    asked = [
        one for one in register.regions if caller.role != "region" or one.name == caller.region
    ]
    items = await health_of(
        request.app.state.agents, register.model_copy(update={"regions": asked}), horizon
    )
    return Page[RegionHealth](items=items, total=len(items))


@router.get(
    "/runs/{run_id}/schedule",
    tags=["runs"],
    response_model=list[ScheduledFlow],
    responses=ALSO_CSV,
)
def export_schedule(
    coordinator: TheCoordinator,
    caller: Reader,
    run_id: Name,
    by: Literal["tie", "interface"] = "tie",
    form: Form = "json",
) -> Response:
    """A row for each period and each tie or interface. A region gets only its own."""
    run = seen_by(caller, coordinator.runs.get(run_id))
    if run.schedule is None or run.horizon is None:
        raise ConflictError("the run has no schedule")
    rows = rows_of(run.schedule, run.horizon, by == "interface")
    headers = {"Content-Disposition": f'attachment; filename="schedule-{run.id}-by-{by}.{form}"'}
    if form == "csv":
        return Response(csv_of(rows, by == "interface"), headers=headers, media_type="text/csv")
    document = TypeAdapter(list[ScheduledFlow]).dump_json(rows, exclude_none=True)
    return Response(document, headers=headers, media_type="application/json")
