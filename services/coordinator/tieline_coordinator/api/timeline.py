"""The routes for what is in force. A region gets only its own ties."""

from collections.abc import Iterator

from fastapi import APIRouter, Response

from tieline.messages.timeline import FlowPeriod, FlowsInForce, Timeline
from tieline.service.access import Caller
from tieline.service.routing import (
    ALSO_CSV,
    AskedInstant,
    AskedSpan,
    Form,
    csv_file,
    only_parameters,
)
from tieline.timeline import instant, without
from tieline_coordinator.api import Reader, TheCoordinator
from tieline_coordinator.store.timeline import HeldPeriod

router = APIRouter(prefix="/v1", tags=["timeline"])


@router.get("/in-force", dependencies=[only_parameters("at")])
def get_in_force(coordinator: TheCoordinator, caller: Reader, at: AskedInstant) -> FlowsInForce:
    """The flows at an instant, and the schedule that they come from."""
    held = coordinator.timeline.between(instant(at), caller.region)
    return FlowsInForce(at=at, period=_period(held[-1], caller) if held else None)


@router.get(
    "/timeline",
    response_model=Timeline[FlowPeriod],
    responses=ALSO_CSV,
    dependencies=[only_parameters("start", "end", "format")],
)
def get_timeline(
    coordinator: TheCoordinator, caller: Reader, span: AskedSpan, form: Form = "json"
) -> Timeline[FlowPeriod] | Response:
    """The periods in force between two times, each with the schedule that it comes from."""
    held = coordinator.timeline.between(span, caller.region)
    if form == "csv":
        return csv_file(_rows(held, caller), "timeline")
    periods = [_period(one, caller) for one in held]
    return Timeline[FlowPeriod](periods=periods, gaps=without([span], periods))


def _period(held: HeldPeriod, caller: Caller) -> FlowPeriod:
    flow_mw = held.flow_mw(caller.region)
    return FlowPeriod(**dict(held.span), schedule_id=held.schedule.id, flow_mw=flow_mw)


def _rows(periods: list[HeldPeriod], caller: Caller) -> Iterator[list[object]]:
    """As in the export of one schedule, a row for each period and tie."""
    yield ["start", "end", "tie", "from_region", "to_region", "flow_mw", "schedule_id"]
    for held in periods:
        times, flow_mw = held.span.model_dump(mode="json").values(), held.flow_mw(caller.region)
        for tie in (one for one in held.schedule.ties if one.id in flow_mw):
            ends = tie.from_region, tie.to_region
            yield [*times, tie.id, *ends, flow_mw[tie.id], held.schedule.id]
