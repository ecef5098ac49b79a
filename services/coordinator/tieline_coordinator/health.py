"""Ask every agent whether it is there, and what it has loaded."""

import asyncio

from tieline.clients.region import RegionClient
from tieline.errors import TielineError
from tieline.messages.desk import RegionHealth
from tieline.messages.register import Register
from tieline.problems import UnreachableError
from tieline_coordinator.agents import Agents
from tieline_coordinator.runs.regions import MAX_REASON_CHARS

PATIENCE_S = 3.0
HORIZONS_LISTED = 50


async def health_of(agents: Agents, register: Register) -> list[RegionHealth]:
    """In the order of the register."""
    async with agents.connect(register) as clients:
        return await asyncio.gather(
            *(_ask(one.name, clients[one.name]) for one in register.regions)
        )


async def _ask(name: str, client: RegionClient) -> RegionHealth:
    try:
        horizons = (await asyncio.wait_for(client.horizons(), PATIENCE_S))[:HORIZONS_LISTED]
    except TimeoutError:
        return RegionHealth(name=name, state="unreachable", detail=f"silent for {PATIENCE_S:g} s")
    except TielineError as error:
        detail, down = str(error)[:MAX_REASON_CHARS], isinstance(error, UnreachableError)
        return RegionHealth(name=name, state="unreachable" if down else "failing", detail=detail)
    return RegionHealth(name=name, state="ready" if horizons else "no-forecast", horizons=horizons)
