"""The operator's questions about what its region can exchange. All of this is private."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request

from tieline.messages.security import (
    Assessment,
    ExchangeQuestion,
    Limits,
    Question,
    ScheduleQuestion,
    Shape,
    ShapeQuestion,
)
from tieline.service.routing import answer_like, body_like
from tieline_agent.advisor import Advisor
from tieline_agent.api import region_examples as examples

router = APIRouter(prefix="/v1/region", tags=["operator"])


async def _advisor(request: Request) -> Advisor:
    advisor: Advisor = request.app.state.advisor
    return advisor


TheAdvisor = Annotated[Advisor, Depends(_advisor)]


@router.post("/shape", responses=answer_like(examples.SHAPE))
async def region_shape(
    advisor: TheAdvisor, question: Annotated[ShapeQuestion, body_like(examples.QUESTION)]
) -> Shape:
    """Per period, the vertices and half-spaces of the security region: an inner estimate."""
    return await advisor.shape(question)


@router.post("/limits", responses=answer_like(examples.LIMITS))
async def region_limits(
    advisor: TheAdvisor, question: Annotated[Question, body_like(examples.QUESTION)]
) -> Limits:
    """Per period, the exact import and export limits of each interface and each tie."""
    return await advisor.ask(question, lambda region: region.limits())


@router.post("/curtailment", responses=answer_like(examples.CURTAILMENT))
async def least_curtailment(
    advisor: TheAdvisor, question: Annotated[ExchangeQuestion, body_like(examples.EXCHANGE)]
) -> Assessment:
    """The exact least curtailment at given imports by interface."""
    return await advisor.ask(question, lambda region: region.least_curtailment(question.import_mw))


@router.post("/check", responses=answer_like(examples.BLOCKED))
async def check_schedule(
    advisor: TheAdvisor, question: Annotated[ScheduleQuestion, body_like(examples.SCHEDULE)]
) -> Assessment:
    """Whether a schedule can be dispatched and, if not, the limits that block it."""
    schedule = question.import_mw, question.angle_rad
    return await advisor.ask(question, lambda region: region.check(*schedule))
