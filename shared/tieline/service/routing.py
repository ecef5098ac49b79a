"""Parameters and OpenAPI fragments that the routes of both services use."""

from typing import Annotated, Any

from fastapi import Body, Query

Limit = Annotated[int, Query(ge=1, le=1000, description="The most items to return.")]
Offset = Annotated[int, Query(ge=0, le=10**9, description="How many items to skip.")]
PAGE_SIZE = 50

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
