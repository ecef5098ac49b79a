"""The operator's routes. Everything that they take or give is private."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from pydantic import AwareDatetime

from tieline.messages.audit import AuditEntry, Pruned, Pruning
from tieline.messages.base import Name
from tieline.messages.dispatch import Dispatch
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.page import Page
from tieline.messages.status import HeldSchedule, InForce, ScheduleSummary, Status
from tieline.service.audit import EXAMPLE_PRUNING, cutoff, in_utc
from tieline.service.routing import PAGE_SIZE, Limit, Offset, answer_like, body_like
from tieline_agent.api import TheAgent, examples
from tieline_agent.api.uploads import BORDER, FORECAST, NETWORK, Documents

router = APIRouter(prefix="/v1", tags=["operator"])


@router.put("/network", status_code=204, openapi_extra=NETWORK.openapi)
def put_network(agent: TheAgent, sent: Annotated[Documents, Depends(NETWORK.receive)]) -> None:
    """Replace the region's network. A PyPSA file's time series are stored as a forecast."""
    agent.inputs.put(*sent)


@router.get("/network", responses=answer_like(examples.NETWORK))
def get_network(agent: TheAgent) -> Network:
    """The network as the agent understood it."""
    return agent.inputs.network()


@router.put("/ties", status_code=204, openapi_extra=BORDER.openapi)
def put_ties(agent: TheAgent, sent: Annotated[Documents, Depends(BORDER.receive)]) -> None:
    """Replace the list of the region's ties."""
    agent.inputs.put(*sent)


@router.get("/ties", responses=answer_like(examples.BORDER))
def get_ties(agent: TheAgent) -> Border:
    """The ties as the agent understood them."""
    return agent.inputs.border()


@router.put("/forecasts", status_code=204, openapi_extra=FORECAST.openapi)
def put_forecast(agent: TheAgent, sent: Annotated[Documents, Depends(FORECAST.receive)]) -> None:
    """Store a forecast, in place of any other for the same horizon."""
    agent.inputs.put(*sent)


@router.get("/forecasts")
def list_forecasts(agent: TheAgent, limit: Limit = PAGE_SIZE, offset: Offset = 0) -> Page[Forecast]:
    """The stored forecasts, latest horizon first."""
    return agent.inputs.forecasts(limit, offset)


@router.get("/status")
def get_status(agent: TheAgent) -> Status:
    """Whether the inputs fit together, and why the coordinator's requests were refused."""
    return agent.status()


@router.get("/schedules")
def list_schedules(
    agent: TheAgent, limit: Limit = PAGE_SIZE, offset: Offset = 0
) -> Page[ScheduleSummary]:
    """The schedules that the region has accepted, newest first."""
    return agent.schedules.page(limit, offset)


@router.get("/schedules/{schedule_id}")
def get_schedule(agent: TheAgent, schedule_id: Name) -> HeldSchedule:
    """A schedule's state, flows and angles."""
    return agent.schedules.get(schedule_id)


@router.get(
    "/schedules/{schedule_id}/dispatch",
    response_model=Dispatch,
    responses=answer_like(examples.DISPATCH),
)
def get_dispatch(agent: TheAgent, schedule_id: Name) -> Response:
    """The outputs, curtailment, flows and loadings with which the region follows a schedule."""
    return Response(agent.schedules.dispatch(schedule_id), media_type="application/json")


@router.get("/in-force")
def get_in_force(
    agent: TheAgent,
    at: Annotated[AwareDatetime | None, Query(description="By default, now.")] = None,
) -> InForce:
    """The schedule to follow at an instant, and whether a missing decision puts it in doubt."""
    return agent.schedules.in_force(in_utc(at, "query.at") if at else datetime.now(UTC))


@router.get("/audit")
def list_audit(agent: TheAgent, limit: Limit = PAGE_SIZE, offset: Offset = 0) -> Page[AuditEntry]:
    """Who did what and when, newest first."""
    return agent.records.audit(limit, offset)


@router.post("/prune")
def prune(agent: TheAgent, pruning: Annotated[Pruning, body_like(EXAMPLE_PRUNING)]) -> Pruned:
    """Remove old records. Schedules in force and undecided offers stay."""
    return agent.records.prune(cutoff(pruning), "operator")
