"""The routes that the coordinator calls. Nothing private may leave through them."""

import asyncio
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Request, Response
from starlette.requests import ClientDisconnect

from tieline.errors import MismatchError
from tieline.messages.base import Name
from tieline.messages.exchange import Decision, LoadedHorizons, Preparation, PreparationRequest
from tieline.messages.publication import MARGINS_SINCE, Publication, PublicationRequest
from tieline.messages.refinement import RefinementRequest
from tieline.messages.schedule import Acceptance, Schedule
from tieline.messages.shifts import (
    BorderRequest,
    ContestRequest,
    Contests,
    Impasse,
    Impedances,
    ShiftRequest,
    Shifts,
)
from tieline.service.routing import EXAMPLE_HORIZON, answer_like, body_like
from tieline.service.versioning import version_of
from tieline.versions import FIRST_VERSION
from tieline_agent.api import TheAgent, examples
from tieline_agent.api.abandonment import while_awaited
from tieline_agent.api.discretion import DiscreetRoute

APPROVAL_POLL_S = 0.5

router = APIRouter(prefix="/v1", tags=["coordinator"], route_class=DiscreetRoute)


@router.get("/horizons")
def list_horizons(agent: TheAgent) -> LoadedHorizons:
    """The horizons for which the region has a forecast, and whether it asks for a new run."""
    return LoadedHorizons(
        horizons=agent.inputs.horizons(), asks_for_run=agent.standing.asks_for_run()
    )


@router.post("/preparations", response_model_exclude_none=True)
def prepare(
    agent: TheAgent, request: Annotated[PreparationRequest, body_like({"horizon": EXAMPLE_HORIZON})]
) -> Preparation:
    """Whether the region is ready for a horizon, and which of its ties are out or derated then."""
    return agent.prepare(request)


@router.post("/impedances")
async def tell_impedances(
    agent: TheAgent,
    call: Request,
    request: Annotated[BorderRequest, body_like(examples.BORDER_REQUEST)],
) -> Impedances:
    """In a run with contingencies: how the border angles follow the imports, in each topology."""
    return await while_awaited(call, partial(agent.survey, agent.surveyor.impedances, request))


@router.post("/shifts", response_model_exclude_none=True)
async def tell_shifts(
    agent: TheAgent,
    call: Request,
    request: Annotated[ShiftRequest, body_like(examples.SHIFT_REQUEST)],
) -> Shifts:
    """What each of the region's listed losses does at its border. No branch is named."""
    return await while_awaited(call, partial(agent.survey, agent.surveyor.shifts, request))


@router.post("/contests")
async def tell_contests(
    agent: TheAgent,
    call: Request,
    request: Annotated[ContestRequest, body_like({**examples.SHIFT_REQUEST, "foreign": []})],
) -> Contests:
    """Which losses in other regions could overload something in this one."""
    return await while_awaited(call, partial(agent.survey, agent.surveyor.contests, request))


@router.post("/impasses", status_code=204)
async def note_impasse(
    agent: TheAgent, call: Request, impasse: Annotated[Impasse, body_like(examples.IMPASSE)]
) -> None:
    """After a run with contingencies that found no schedule: have the operator told why."""
    await while_awaited(call, partial(agent.note_impasse, impasse))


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
    """Offer a schedule. The region checks it and redispatches, but does not yet act on it.

    While an offer awaits approval, a caller of version 1 is kept waiting. Others are told so.
    """
    if schedule.id != schedule_id:
        raise MismatchError("the schedule's id is not the one in the path")
    while True:
        acceptance = await while_awaited(call, partial(agent.consider, schedule))
        if not acceptance.awaits_approval or version_of(call) > FIRST_VERSION:
            return acceptance
        await asyncio.sleep(APPROVAL_POLL_S)
        if await call.is_disconnected():
            raise ClientDisconnect


@router.put("/schedules/{schedule_id}/decision", status_code=204)
def decide_schedule(
    agent: TheAgent, schedule_id: Name, decision: Annotated[Decision, body_like(examples.DECISION)]
) -> None:
    """Commit or withdraw an offer. A commit replaces earlier ones, by the rule of its offer."""
    agent.schedules.decide(schedule_id, decision)
