"""The register's routes."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import SecretStr

from tieline.errors import ConflictError, InputError
from tieline.messages.access import AgentToken
from tieline.messages.base import Name
from tieline.messages.register import Register
from tieline.service.routing import answer_like, body_like
from tieline.tokens import HOW_TO_MAKE, hash_of
from tieline_coordinator import examples
from tieline_coordinator.api import Admin, Coordinator, Reader, TheCoordinator
from tieline_coordinator.views import register_seen_by

router = APIRouter(prefix="/v1", tags=["register"])


@router.put("/register", status_code=204)
def put_register(
    coordinator: TheCoordinator,
    caller: Admin,
    register: Annotated[Register, body_like(examples.REGISTER)],
) -> None:
    """Replace the register. Runs already asked for keep the one that they began with."""
    for number, region in enumerate(register.regions):
        if not region.url:
            raise InputError.at(f"body.regions[{number}].url", "give an http or https address")
        _require_foreign(coordinator, region.name, region.token)
    coordinator.register.put(register, caller.name)


@router.get("/register", responses=answer_like(examples.REGISTER))
def get_register(coordinator: TheCoordinator, caller: Reader) -> Register:
    """The regions and ties now in force. A region gets its own ties, and no other's address."""
    return register_seen_by(caller, coordinator.register.get())


@router.put("/register/tokens/{region:path}", status_code=204)
def put_agent_token(
    coordinator: TheCoordinator,
    caller: Admin,
    region: Name,
    body: Annotated[AgentToken, body_like({"token": "the-token-that-the-operator-gave-you"})],
) -> None:
    """Replace the token that is presented to a region's agent, even in the middle of a run."""
    _require_foreign(coordinator, region, body.token)
    coordinator.register.put_token(region, body.token, caller.name)


def _require_foreign(coordinator: Coordinator, region: str, token: SecretStr | None) -> None:
    """Presenting one of the coordinator's own tokens would hand it to another company."""
    if token and coordinator.tokens.identify(hash_of(token.get_secret_value())):
        raise ConflictError(f"the token for {region} also opens the coordinator; {HOW_TO_MAKE}")
