"""Carry out runs one at a time, so that every region hears of commits in the same order."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import httpx
from anyio.to_thread import run_sync

from tieline.clients.base import http_options
from tieline.errors import TielineError
from tieline.messages.register import Register
from tieline.messages.runs import Failure, Run, RunRequest
from tieline_coordinator.runs.horizon import shared_horizon
from tieline_coordinator.runs.progress import Progress, failure_of
from tieline_coordinator.runs.regions import Regions
from tieline_coordinator.runs.rounds import find_schedule
from tieline_coordinator.runs.settle import settle
from tieline_coordinator.store.runs import Job, RunStore

log = logging.getLogger(__name__)


class Runner:
    """The queue of runs, and the task that works through it."""

    def __init__(
        self, store: RunStore, timeout_s: float, transport: httpx.AsyncBaseTransport | None
    ) -> None:
        self._store, self._timeout_s, self._transport = store, timeout_s, transport
        self._queue: asyncio.Queue[Job] = asyncio.Queue()
        self._submitting = asyncio.Lock()

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        """Fail the runs that an earlier process left unfinished, then take new ones."""
        for run in await run_sync(self._store.unfinished):
            await Progress(self._store, run).fail(_interrupted(run))
        worker = asyncio.create_task(self._work())
        try:
            yield
        finally:
            worker.cancel()
            await asyncio.wait([worker])

    async def submit(self, request: RunRequest) -> Run:
        async with self._submitting:
            job = await run_sync(self._store.create, request)
            self._queue.put_nowait(job)
        return job.run

    async def _work(self) -> None:
        while True:
            job = await self._queue.get()
            try:
                await self._see_through(job)
            except Exception:
                log.exception("run %s: its end could not be stored", job.run.id)

    async def _see_through(self, job: Job) -> None:
        progress = Progress(self._store, job.run)
        try:
            await self._carry_out(job, progress)
        except Exception as error:
            failure = failure_of(error)
            unexpected = not isinstance(error, TielineError)
            log.warning("run %s failed: %r", job.run.id, failure.message, exc_info=unexpected)
            await progress.fail(failure)
        else:
            log.info("run %s completed", job.run.id)
            await progress.complete()

    async def _carry_out(self, job: Job, progress: Progress) -> None:
        async with await run_sync(self._connect, job.register) as http:
            regions = Regions(job.register, http, progress)
            async with progress.stage("preparing"):
                horizon = job.run.request.horizon or await shared_horizon(regions)
            await settle(regions, await find_schedule(regions, horizon, progress), progress)

    def _connect(self, register: Register) -> httpx.AsyncClient:
        options = http_options([region.url for region in register.regions], self._timeout_s)
        return httpx.AsyncClient(transport=self._transport, **options)


def _interrupted(run: Run) -> Failure:
    if run.schedule is None:
        message = "the coordinator stopped during this run; nothing was committed"
        return Failure(code="interrupted", message=message)
    message = "the coordinator stopped while committing; some regions may not have heard: run again"
    unsure = [name for name, result in run.regions.items() if result.stage != "committed"]
    return Failure(code="undelivered", message=message, regions=unsure)
