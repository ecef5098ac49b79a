"""Work that a service repeats by itself for as long as it runs."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress

PAUSE_AFTER_FAILURE_S = 5.0

log = logging.getLogger(__name__)


def in_background(
    name: str, step: Callable[[], Awaitable[None]], pause_s: float
) -> AbstractAsyncContextManager[None]:
    """A step that fails, as when the database is away, is logged and tried again."""

    async def repeat() -> None:
        while True:
            try:
                await step()
                await asyncio.sleep(pause_s)
            except Exception as error:
                log.warning("%s has to wait: %r", name, getattr(error, "orig", error))
                await asyncio.sleep(PAUSE_AFTER_FAILURE_S)

    return meanwhile(repeat)


@asynccontextmanager
async def meanwhile(work: Callable[[], Coroutine[None, None, None]]) -> AsyncIterator[None]:
    """The work runs as a task, which is cancelled when the block ends."""
    task = asyncio.create_task(work())
    try:
        yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
