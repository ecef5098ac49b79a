"""Bound the agent's heavy work. Reads, probes and decisions are not counted, and never wait."""

import asyncio
from collections.abc import AsyncIterator

from fastapi import Request

from tieline.errors import BusyError
from tieline.limits import MAX_COMPUTATIONS, MAX_WAITING_COMPUTATIONS

ROUTES = {
    "uploads": (
        "put_network",
        "put_ties",
        "put_forecast",
        "patch_forecast",
        "put_outages",
        "add_outages",
        "put_contingencies",
        "put_measurement",
    ),
    "questions": ("region_shape", "region_limits", "least_curtailment", "check_schedule"),
    "searches": (
        "publish",
        "refine",
        "tell_impedances",
        "tell_shifts",
        "tell_contests",
        "note_impasse",
    ),
    "offers": ("offer_schedule",),
}
"""Each kind has its own places, so that neither party can crowd out the other."""

_KINDS = {route: kind for kind, routes in ROUTES.items() for route in routes}


class Capacity:
    """A dependency. All places together are fewer than the server's 40 threads."""

    def __init__(self) -> None:
        self.admitted = dict.fromkeys(ROUTES, 0)
        self._places = {kind: asyncio.Semaphore(MAX_COMPUTATIONS) for kind in ROUTES}

    async def __call__(self, request: Request) -> AsyncIterator[None]:
        kind = _KINDS.get(request.scope["route"].name)
        if kind is None:
            yield
            return
        if (count := self.admitted[kind]) >= MAX_COMPUTATIONS + MAX_WAITING_COMPUTATIONS:
            raise BusyError(f"the agent has {count} {kind} in hand, its limit; try again later")
        self.admitted[kind] += 1
        try:
            async with self._places[kind]:
                yield
        finally:
            self.admitted[kind] -= 1
