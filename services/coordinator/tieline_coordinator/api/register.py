"""The register's routes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated

from fastapi import APIRouter
from pydantic import SecretStr, ValidationError

from tieline.errors import ConflictError, InputError
from tieline.messages.access import AgentToken
from tieline.messages.base import Name, first_cause
from tieline.messages.register import Pairing, RegionEntry, Register
from tieline.service.routing import answer_like, body_like
from tieline.tokens import HOW_TO_MAKE, hash_of
from tieline_coordinator import examples, pairing
from tieline_coordinator.api import Admin, Coordinator, Desk, Reader, TheCoordinator
from tieline_coordinator.views import register_seen_by

router = APIRouter(prefix="/v1", tags=["register"])


@router.put("/register", status_code=204)
def put_register(
    coordinator: TheCoordinator,
    caller: Admin,
    register: Annotated[Register, body_like(examples.REGISTER)],
) -> None:
    """Replace the register. Runs already asked for keep the one that they began with.

    A tie that it lacks, and that both of its regions declare, is added.
    """
    for number, region in enumerate(register.regions):
        if not region.url:
            raise InputError.at(f"body.regions[{number}].url", "give an http or https address")
        _require_foreign(coordinator, region.name, region.token)
    with _within_limits():
        coordinator.register.put(pairing.completed(register), caller.name)


@router.post("/register/regions")
def add_region(
    coordinator: TheCoordinator,
    caller: Admin,
    entry: Annotated[RegionEntry, body_like(examples.REGISTER["regions"][0])],
) -> Pairing:
    """Add a region, or replace its entry, and pair the ties that it declares."""
    if not entry.url:
        raise InputError.at("body.url", "give an http or https address")
    _require_foreign(coordinator, entry.name, entry.token)
    with _within_limits():
        changed = partial(pairing.with_region, entry=entry)
        return pairing.unsettled(coordinator.register.change(changed, caller.name))


@router.get("/register/pairing")
def get_pairing(coordinator: TheCoordinator, caller: Desk) -> Pairing:
    """The declared ties that wait for their other end, and those on which neighbours disagree."""
    return pairing.unsettled(coordinator.register.get())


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


@contextmanager
def _within_limits() -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise InputError.at("register", first_cause(error)) from None


def _require_foreign(coordinator: Coordinator, region: str, token: SecretStr | None) -> None:
    """Presenting one of the coordinator's own tokens would hand it to another company."""
    if token and coordinator.tokens.identify(hash_of(token.get_secret_value())):
        raise ConflictError(f"the token for {region} also opens the coordinator; {HOW_TO_MAKE}")
