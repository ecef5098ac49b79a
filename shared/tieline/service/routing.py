"""Parameters and OpenAPI fragments that the routes of both services use."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Literal

from fastapi import Body, Depends, Query, Request, Response

from tieline.errors import InputError
from tieline.limits import MAX_PERIODS
from tieline.messages.horizon import Horizon, Span, Time
from tieline.spreadsheet import as_csv

Limit = Annotated[int, Query(ge=1, le=1000, description="The most items to return.")]
Offset = Annotated[int, Query(ge=0, le=10**9, description="How many items to skip.")]
PAGE_SIZE = 50
Form = Annotated[Literal["json", "csv"], Query(alias="format")]
ALSO_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}

EXAMPLE_HORIZON = {"start": "2030-06-01T12:00:00Z", "period_minutes": 60, "periods": 2}
EXAMPLE_TIE = {
    "id": "north-south",
    "from_region": "north",
    "to_region": "south",
    "reactance_pu": 0.1,
    "rating_mw": 50,
}
EXAMPLE_RUN_ID = "5f0c9d0e8a7b4c21"


def body_like(example: dict[str, Any]) -> Any:
    """Marks a parameter as the JSON body, with an example."""
    return Body(openapi_examples={"example": {"value": example}})


def answer_like(example: dict[str, Any]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, with an example of its success."""
    return {200: {"content": {"application/json": {"example": example}}}}


def _instant(at: Annotated[Time | None, Query(description="By default, now.")] = None) -> datetime:
    return at or datetime.now(UTC)


def _span(
    start: Annotated[Time | None, Query(description="By default, now.")] = None,
    end: Annotated[Time | None, Query(description="By default, two days after the start.")] = None,
) -> Span:
    start = start or datetime.now(UTC)
    if end and end <= start:
        raise InputError.at("query.end", "it must be after the start")
    return Span(start=start, end=end or start + timedelta(days=2))


def _horizon(
    start: Annotated[Time | None, Query(description="Of the horizon.")] = None,
    period_minutes: Annotated[int | None, Query(ge=1, le=1440)] = None,
    periods: Annotated[int | None, Query(ge=1, le=MAX_PERIODS)] = None,
) -> Horizon | None:
    if start and period_minutes and periods:
        return Horizon(start=start, period_minutes=period_minutes, periods=periods)
    if start or period_minutes or periods:
        raise InputError.at("query", "a horizon needs start, period_minutes and periods together")
    return None


def only_parameters(*known: str) -> Any:
    """A misspelt parameter would otherwise give the answer for other times."""

    def check(request: Request) -> None:
        if unknown := [name for name in request.query_params if name not in known]:
            cause = f"there is no such parameter, only {', '.join(known)}"
            raise InputError.at(f"query {unknown[0][:60]!r}", cause)

    return Depends(check)


AskedInstant = Annotated[datetime, Depends(_instant)]
AskedSpan = Annotated[Span, Depends(_span)]
AskedHorizon = Annotated[Horizon | None, Depends(_horizon)]


def csv_file(rows: Iterable[Sequence[object]], name: str) -> Response:
    """With a byte-order mark, without which Excel misreads names outside ASCII."""
    headers = {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(as_csv(rows).encode("utf-8-sig"), headers=headers, media_type="text/csv")
