"""The operator's routes for its schedules and its records. All of this is private."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from tieline.errors import InputError
from tieline.messages.audit import AuditEntry, Pruned, Pruning
from tieline.messages.base import Name
from tieline.messages.dispatch import Dispatch
from tieline.messages.page import Page
from tieline.messages.status import HeldSchedule, InForce, ScheduleSummary, SentMessage, Verdict
from tieline.messages.timeline import Changes, RegionPeriod, Timeline
from tieline.service.audit import EXAMPLE_PRUNING, cutoff
from tieline.service.routing import (
    ALSO_CSV,
    PAGE_SIZE,
    AskedInstant,
    AskedSpan,
    Form,
    Limit,
    Offset,
    answer_like,
    body_like,
    csv_file,
    only_parameters,
)
from tieline_agent.api import TheAgent, examples
from tieline_agent.api.dispatch_views import DispatchTable, most_loaded, rows_of

router = APIRouter(prefix="/v1", tags=["operator"])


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
    responses={
        200: {"content": answer_like(examples.DISPATCH)[200]["content"] | ALSO_CSV[200]["content"]}
    },
)
def get_dispatch(
    agent: TheAgent,
    schedule_id: Name,
    form: Form = "json",
    table: Annotated[DispatchTable | None, Query(description="In CSV, only this one.")] = None,
    branches: Annotated[
        int | None, Query(ge=0, le=1000, description="Only so many, the most loaded first.")
    ] = None,
) -> Response:
    """The outputs, curtailment, flows and loadings with which the region follows a schedule."""
    if table and form != "csv":
        raise InputError.at("query.table", "it goes with format=csv")
    text = agent.schedules.dispatch(schedule_id)
    if form == "json" and branches is None:
        return Response(text, media_type="application/json")
    dispatch = Dispatch.model_validate_json(text)
    dispatch = dispatch if branches is None else most_loaded(dispatch, branches)
    if form == "csv":
        return csv_file(rows_of(dispatch, table), table or "dispatch")
    return Response(dispatch.model_dump_json(), media_type="application/json")


@router.get("/schedules/{schedule_id}/changes")
def get_changes(agent: TheAgent, schedule_id: Name) -> Changes:
    """How a schedule or an offer differs from what was in force before it."""
    return agent.timeline.changes(schedule_id)


@router.post("/schedules/{schedule_id}/approval")
def judge_offer(
    agent: TheAgent, schedule_id: Name, verdict: Annotated[Verdict, body_like({"action": "accept"})]
) -> ScheduleSummary:
    """Accept or decline an offer that awaits approval. Declining it fails the run."""
    return agent.judge(schedule_id, verdict)


@router.get("/in-force")
def get_in_force(agent: TheAgent, at: AskedInstant) -> InForce:
    """The schedule to follow at an instant, and whether a missing decision puts it in doubt."""
    return agent.schedules.in_force(at)


@router.get(
    "/timeline",
    response_model=Timeline[RegionPeriod],
    responses=ALSO_CSV,
    dependencies=[only_parameters("start", "end", "format", "outputs")],
)
def get_timeline(
    agent: TheAgent,
    span: AskedSpan,
    form: Form = "json",
    outputs: Annotated[bool, Query(description="Whether to give the units' outputs.")] = True,
) -> Timeline[RegionPeriod] | Response:
    """The periods in force between two times, each with the schedule that it comes from."""
    timeline = agent.timeline.between(span, outputs)
    return timeline if form == "json" else csv_file(_rows(timeline.periods), "timeline")


def _rows(periods: list[RegionPeriod]) -> Iterator[list[object]]:
    """A column for each tie's import and angle, and for each unit's output."""
    fixed = ["start", "end", "schedule_id", "in_doubt"]
    series = [
        (field, id)
        for field in ("import_mw", "angle_rad", "output_mw")
        for id in dict.fromkeys(id for period in periods for id in getattr(period, field))
    ]
    yield [*fixed, *(f"{field}:{id}" for field, id in series)]
    for period in (one.model_dump(mode="json") for one in periods):
        yield [*(period[name] for name in fixed), *(period[field].get(id) for field, id in series)]


@router.get("/sent")
def list_sent(agent: TheAgent, limit: Limit = PAGE_SIZE, offset: Offset = 0) -> Page[SentMessage]:
    """What has left this agent: its answers to the coordinator, newest first."""
    return agent.sent.page(limit, offset)


@router.get("/sent/{number}", response_model=None, responses=answer_like({"horizons": []}))
def get_sent(agent: TheAgent, number: Annotated[int, Path(ge=1, lt=2**31)]) -> Response:
    """One of those answers, byte for byte. A receipt has no content, and gives `null`."""
    return Response(agent.sent.body(number) or b"null", media_type="application/json")


@router.get("/audit")
def list_audit(agent: TheAgent, limit: Limit = PAGE_SIZE, offset: Offset = 0) -> Page[AuditEntry]:
    """Who did what and when, newest first."""
    return agent.records.audit(limit, offset)


@router.post("/prune")
def prune(agent: TheAgent, pruning: Annotated[Pruning, body_like(EXAMPLE_PRUNING)]) -> Pruned:
    """Remove old records. Schedules in force and undecided offers stay."""
    return agent.records.prune(cutoff(pruning), "operator")
