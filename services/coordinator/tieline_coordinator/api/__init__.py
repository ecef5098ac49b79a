"""The coordinator's routes, one subject a module."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from tieline.service.access import Caller, allow
from tieline_coordinator.runs.runner import Runner
from tieline_coordinator.store.register import RegisterStore
from tieline_coordinator.store.runs import RunStore
from tieline_coordinator.store.timeline import TimelineStore
from tieline_coordinator.store.tokens import TokenStore


@dataclass(frozen=True)
class Coordinator:
    """What the routes work on."""

    register: RegisterStore
    runs: RunStore
    runner: Runner
    tokens: TokenStore
    timeline: TimelineStore


async def _coordinator(request: Request) -> Coordinator:
    coordinator: Coordinator = request.app.state.coordinator
    return coordinator


TheCoordinator = Annotated[Coordinator, Depends(_coordinator)]
Admin = Annotated[Caller, allow("admin")]
Reader = Annotated[Caller, allow("admin", "viewer", "region")]
"""A route that takes this must pass its answer through `views`."""
Desk = Annotated[Caller, allow("admin", "viewer")]
