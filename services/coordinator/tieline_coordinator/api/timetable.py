"""The timetable's routes."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request

from tieline.messages.page import Page
from tieline.messages.timetable import Appointment, Timetable
from tieline.service.access import allow
from tieline.service.routing import answer_like, body_like
from tieline_coordinator import examples
from tieline_coordinator.api import Admin
from tieline_coordinator.timetable.starter import Starter

router = APIRouter(
    prefix="/v1/timetable", tags=["timetable"], dependencies=[allow("admin", "viewer")]
)


async def _starter(request: Request) -> Starter:
    starter: Starter = request.app.state.starter
    return starter


TheStarter = Annotated[Starter, Depends(_starter)]


@router.put("", status_code=204)
async def put_timetable(
    starter: TheStarter,
    caller: Admin,
    timetable: Annotated[Timetable, body_like(examples.TIMETABLE)],
) -> None:
    """Replace the timetable. With no entries, the coordinator starts nothing by itself."""
    await starter.put(timetable, caller.name)


@router.get("", responses=answer_like(examples.TIMETABLE))
def get_timetable(starter: TheStarter) -> Timetable:
    """The runs that start by themselves."""
    return starter.store.get()[0]


@router.get("/appointments")
def list_appointments(starter: TheStarter) -> Page[Appointment]:
    """For each entry: what came of its latest time, whom it waits for, and when the next is."""
    appointments = starter.appointments()
    return Page[Appointment](items=appointments, total=len(appointments))
