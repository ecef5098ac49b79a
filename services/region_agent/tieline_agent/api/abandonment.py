"""Stop computing for a caller that has gone, as the coordinator does when a run is cancelled."""

import asyncio
from collections.abc import Callable
from contextvars import Context
from typing import TypeVar

from anyio.to_thread import run_sync
from fastapi import Request
from starlette.requests import ClientDisconnect

from tieline.stopping import StoppedError, stopped_on_leaving

Result = TypeVar("Result")


async def while_awaited(request: Request, compute: Callable[[], Result]) -> Result:
    """Compute in a thread. The request's body must have been read."""

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            await asyncio.sleep(0)
        gone.set()

    with stopped_on_leaving() as gone:
        # Reading can hand its context to the connection, whose next request would inherit the stop.
        watching = asyncio.create_task(watch(), context=Context())
        try:
            return await run_sync(compute)
        except StoppedError:
            if gone.is_set():
                raise ClientDisconnect from None
            raise
        finally:
            watching.cancel()
