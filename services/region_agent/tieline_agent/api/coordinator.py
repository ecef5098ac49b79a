"""The routes that the coordinator calls. Nothing private may leave through them."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Request, Response

from tieline.errors import MismatchError
from tieline.messages.base import Name
from tieline.messages.exchange import Decision, LoadedHorizons
from tieline.messages.publication import MARGINS_SINCE, Publication, PublicationRequest
from tieline.messages.refinement import RefinementRequest
from tieline.messages.schedule import Acceptance, Schedule
from tieline.service.routing import answer_like, body_like
from tieline.service.versioning import version_of
from tieline_agent.api import TheAgent, examples
from tieline_agent.api.abandonment import while_awaited
from tieline_agent.api.discretion import DiscreetRoute

router = APIRouter(prefix="/v1", tags=["coordinator"], route_class=DiscreetRoute)


@router.get("/horizons")
def list_horizons(agent: TheAgent) -> LoadedHorizons:
    """The horizons for which the region has a forecast."""
    return LoadedHorizons(horizons=agent.inputs.horizons())


@router.post(
    "/publications", response_model=Publication, responses=answer_like(examples.PUBLICATION)
)
async def publish(
    agent: TheAgent,
    call: Request,
    request: Annotated[PublicationRequest, body_like(examples.PUBLICATION_REQUEST)],
) -> Response:
    """Search for the region's vertices over a horizon. This can take minutes.

    Only a caller of version 2 or later gets envelopes with coordinates and margins.
    """
    text = await while_awaited(call, partial(agent.publish, request, _keeps_margins(call)))
    return Response(text, media_type="application/json")


@router.post("/refinements", response_model=Publication, responses=answer_like(examples.REFINEMENT))
async def refine(
    agent: TheAgent,
    call: Request,
    request: Annotated[RefinementRequest, body_like(examples.REFINEMENT_REQUEST)],
) -> Response:
    """Add envelopes to an earlier publication, near a tentative schedule and its prices."""
    text = await while_awaited(call, partial(agent.refine, request, _keeps_margins(call)))
    return Response(text, media_type="application/json")


def _keeps_margins(call: Request) -> bool:
    return version_of(call) >= MARGINS_SINCE


@router.put(
    "/schedules/{schedule_id}",
    response_model_exclude_none=True,
    responses=answer_like(examples.ACCEPTANCE),
)
async def offer_schedule(
    agent: TheAgent,
    call: Request,
    schedule_id: Name,
    schedule: Annotated[Schedule, body_like(examples.SCHEDULE)],
) -> Acceptance:
    """Offer a schedule. The region checks it and redispatches, but does not yet act on it."""
    if schedule.id != schedule_id:
        raise MismatchError("the schedule's id is not the one in the path")
    return await while_awaited(call, partial(agent.consider, schedule))


@router.put("/schedules/{schedule_id}/decision", status_code=204)
def decide_schedule(
    agent: TheAgent, schedule_id: Name, decision: Annotated[Decision, body_like(examples.DECISION)]
) -> None:
    """Commit or withdraw an offer. A commit supersedes every earlier one that overlaps it."""
    agent.schedules.decide(schedule_id, decision)
