"""Ask every agent whether it is there, and what it has loaded."""

import asyncio

from tieline.clients.region import RegionClient
from tieline.errors import TielineError
from tieline.messages.desk import RegionHealth
from tieline.messages.exchange import PreparationRequest
from tieline.messages.horizon import Horizon
from tieline.messages.register import Register
from tieline.problems import UnreachableError
from tieline.timeline import without
from tieline_coordinator.agents import Agents
from tieline_coordinator.runs.regions import MAX_REASON_CHARS

PATIENCE_S = 3.0
READINESS_PATIENCE_S = 30.0
"""An agent that has answered may have to build a large region first."""
HORIZONS_LISTED = 50


async def health_of(
    agents: Agents, register: Register, horizon: Horizon | None = None
) -> list[RegionHealth]:
    """In the order of the register. Without a horizon, any forecast makes a region ready."""
    async with agents.connect(register) as clients:
        return await asyncio.gather(
            *(_health(one.name, clients[one.name], horizon) for one in register.regions)
        )


async def _health(name: str, client: RegionClient, horizon: Horizon | None) -> RegionHealth:
    try:
        loaded = await asyncio.wait_for(client.loaded(), PATIENCE_S)
        ready = horizon is None or await _is_ready(client, horizon, loaded.horizons)
    except TimeoutError:
        return RegionHealth(name=name, state="unreachable", detail=f"silent for {PATIENCE_S:g} s")
    except TielineError as error:
        detail, down = str(error)[:MAX_REASON_CHARS], isinstance(error, UnreachableError)
        return RegionHealth(name=name, state="unreachable" if down else "failing", detail=detail)
    spans = [one.span for one in loaded.horizons]
    has_forecast = not without([horizon.span], spans) if horizon else bool(spans)
    return RegionHealth(
        name=name,
        state="no-forecast" if not has_forecast else "ready" if ready else "not-ready",
        horizons=loaded.horizons[:HORIZONS_LISTED],
        asks_for_run=loaded.asks_for_run,
    )


async def _is_ready(client: RegionClient, horizon: Horizon, loaded: list[Horizon]) -> bool:
    """An agent of version 1 needs a forecast for exactly the horizon, and tells no more."""
    request = PreparationRequest(horizon=horizon)
    answer = await asyncio.wait_for(client.prepare(request), READINESS_PATIENCE_S)
    return answer.ready if answer else horizon in loaded
