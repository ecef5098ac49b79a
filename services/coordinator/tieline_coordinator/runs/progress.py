"""A run's record, stored at every change so that clients can follow it."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

from anyio.to_thread import run_sync

from tieline.errors import ConflictError, TielineError
from tieline.messages.runs import Failure, Run
from tieline.problems import ServiceError
from tieline_coordinator.store.runs import RunStore


class RunFailedError(TielineError):
    """Ends a run, with the explanation that its record will carry."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.message)
        self.failure, self.code = failure, failure.code


def failure_of(error: Exception) -> Failure:
    if isinstance(error, RunFailedError):
        return error.failure
    if isinstance(error, TielineError):
        return Failure(code=error.code, message=str(error))
    return Failure(code=ServiceError.code, message="the coordinator failed; see its log")


class Progress:
    """`run` is what has been stored: a change that cannot be stored has not happened."""

    def __init__(self, store: RunStore, run: Run) -> None:
        self.store, self.run = store, run
        self.awaited: set[str] = set()
        """The regions that have not answered the latest question."""
        self._saving = asyncio.Lock()

    async def update(
        self, by_region: dict[str, dict[str, Any]] | None = None, **changes: Any
    ) -> None:
        """Change fields of the run, and of some regions' results, in one transaction."""
        async with self._saving:
            regions = {
                name: result.model_copy(update=(by_region or {}).get(name))
                for name, result in self.run.regions.items()
            }
            run = self.run.model_copy(update={"regions": regions, **changes})
            await run_sync(self.store.save, run)
            self.run = run

    async def mark(self, regions: Iterable[str], **changes: Any) -> None:
        """Make the same change to these regions' results."""
        await self.update(dict.fromkeys(regions, changes))

    @asynccontextmanager
    async def stage(self, name: str, **changes: Any) -> AsyncIterator[None]:
        """Enter a stage and time it. A stage entered again adds to its time."""
        await self.update(state="running", stage=name, **changes)
        began = time.perf_counter()
        try:
            yield
        finally:
            spent_s, timings = time.perf_counter() - began, self.run.timings_s
            total_s = round(timings.get(name, 0.0) + spent_s, 4)
            with suppress(ConflictError):  # The run was cancelled: its record is closed.
                await self.update(timings_s={**timings, name: total_s})
