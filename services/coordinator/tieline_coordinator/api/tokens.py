"""The administrator's routes for the tokens that the coordinator accepts."""

from typing import Annotated

from fastapi import APIRouter

from tieline.messages.access import Grant, TokenEntry
from tieline.messages.base import Name
from tieline.messages.page import Page
from tieline.service.access import allow
from tieline.service.routing import PAGE_SIZE, Limit, Offset, body_like
from tieline_coordinator.api import Admin, TheCoordinator

router = APIRouter(prefix="/v1/tokens", tags=["tokens"], dependencies=[allow("admin")])

_EXAMPLE = {"role": "region", "region": "north", "token": "sha256:" + "0123456789abcdef" * 4}
"""The hash of no known token, so that trying the example lets nobody in."""


@router.put("/{name:path}", status_code=204)
def put_token(
    coordinator: TheCoordinator,
    caller: Admin,
    name: Name,
    grant: Annotated[Grant, body_like(_EXAMPLE)],
) -> None:
    """Accept a token from now on, in place of any other of this name."""
    coordinator.tokens.put(name, grant, caller.name)


@router.delete("/{name:path}", status_code=204)
def delete_token(coordinator: TheCoordinator, caller: Admin, name: Name) -> None:
    """Refuse a token from now on."""
    coordinator.tokens.delete(name, caller.name)


@router.get("")
def list_tokens(
    coordinator: TheCoordinator, limit: Limit = PAGE_SIZE, offset: Offset = 0
) -> Page[TokenEntry]:
    """The stored tokens' names and roles. Those of the settings are not listed."""
    return coordinator.tokens.page(limit, offset)
