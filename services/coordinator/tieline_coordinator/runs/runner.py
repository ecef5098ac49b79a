"""Carry out runs one at a time, in the order in which they were asked for."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta

from anyio.to_thread import run_sync

from tieline.errors import ConflictError, NotFoundError, TielineError
from tieline.messages.runs import Failure, Run, RunRequest
from tieline.service.audit import SERVICE
from tieline.service.logs import about_run
from tieline_coordinator.agents import Agents
from tieline_coordinator.runs.brief import brief_for
from tieline_coordinator.runs.contingencies import require_able
from tieline_coordinator.runs.courier import LONGEST_PAUSE_S, Courier
from tieline_coordinator.runs.horizon import shared_horizon
from tieline_coordinator.runs.progress import Progress, RunFailedError, failure_of
from tieline_coordinator.runs.regions import Regions
from tieline_coordinator.runs.rounds import find_schedule
from tieline_coordinator.runs.settle import Agreement, offer
from tieline_coordinator.store.decisions import DecisionStore
from tieline_coordinator.store.deliveries import DeliveryStore
from tieline_coordinator.store.runs import Job, RunStore

LINGER_S = 2.0
"""How long a run holds up the queue for its decision to be confirmed. Delivery goes on after."""

CANCELLED = Failure(code="cancelled", message="the run was cancelled; nothing was committed")

log = logging.getLogger(__name__)


class Runner:
    """A task for each unfinished run. They take turns, but each watches its own deadline."""

    def __init__(self, store: RunStore, agents: Agents, gate: timedelta | None = None) -> None:
        self._store, self._agents = store, agents
        self._decisions = DecisionStore(store.database, gate)
        self._courier = Courier(DeliveryStore(store.database), agents)
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._submitting, self._turn = asyncio.Lock(), asyncio.Lock()

    @asynccontextmanager
    async def working(self) -> AsyncIterator[None]:
        """Take over what an earlier process left, then take new runs."""
        await self._take_over()
        try:
            yield
        finally:
            await self._drop_runs()
            await self._courier.stop()

    async def restart(self, prepare: Callable[[], None]) -> None:
        """Drop the runs in hand, and go on from the database as a new process would.

        No run is accepted between the blocking call `prepare` and the end of the restart.
        """
        async with self._submitting:
            await self._drop_runs()
            await run_sync(prepare)
            await self._take_over()

    async def _take_over(self) -> None:
        for run_id in await run_sync(self._decisions.recover):
            with about_run(run_id):
                log.warning("run %s was interrupted", run_id)
        await self._courier.send()
        for job in await run_sync(self._store.queued):
            self._start(job)

    async def _drop_runs(self) -> None:
        for task in (tasks := list(self._tasks.values())):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def submit(self, request: RunRequest, key: str | None = None, who: str = SERVICE) -> Run:
        async with self._submitting:
            job = await run_sync(self._store.create, request, key, who)
            if not job.repeated:
                self._start(job)
        return job.run

    async def cancel(self, run_id: str, who: str = SERVICE) -> Run:
        """Raises ConflictError once the commit is decided. A failed run stays as it is."""
        if await run_sync(self._decisions.fail, run_id, CANCELLED, who):
            with about_run(run_id):
                log.info("run %s was cancelled by %r", run_id, who)
            if task := self._tasks.get(run_id):
                task.cancel()
            await self._courier.send()
        return await run_sync(self._store.get, run_id)

    def _start(self, job: Job) -> None:
        task = self._tasks[job.run.id] = asyncio.create_task(self._see_through(job))
        task.add_done_callback(lambda _: self._tasks.pop(job.run.id))

    async def _see_through(self, job: Job) -> None:
        with about_run(job.run.id):
            try:
                await self._carry_out(job)
            except Exception as error:
                if (task := asyncio.current_task()) and task.cancelling():
                    return  # Whoever cancelled it, or the next process, stores its end.
                failure = failure_of(error)
                unexpected = not isinstance(error, TielineError)
                log.warning("run %s failed: %r", job.run.id, failure.message, exc_info=unexpected)
                await self._end(job.run.id, failure)

    async def _carry_out(self, job: Job) -> None:
        run, progress = job.run, Progress(self._store, job.run)
        left_s = run.request.deadline_s - (datetime.now(UTC) - run.created_at).total_seconds()
        try:
            async with asyncio.timeout(left_s) as deadline, self._turn:
                agreement = await self._agree(job, progress)
                deadline.reschedule(None)
                await run_sync(self._decisions.commit, agreement.schedule, agreement.achieved)
                await self._deliver(run.id)
        except TimeoutError as error:
            raise RunFailedError(_late(progress)) from error

    async def _agree(self, job: Job, progress: Progress) -> Agreement:
        async with self._agents.connect(job.register) as clients:
            regions = Regions(job.register, clients, progress)
            async with progress.stage("preparing"):
                horizon = job.run.request.horizon or await shared_horizon(regions)
                brief = await brief_for(regions, horizon, progress)
                await progress.update(horizon=horizon, replaces=brief.rule, warnings=brief.warnings)
                await run_sync(self._decisions.require_open_gate, progress.run)
                await require_able(regions, brief, progress)
            proposal = await find_schedule(regions, brief, progress)
            sequence = await run_sync(self._decisions.next_sequence, job.run.id)
            return await offer(regions, proposal, sequence, progress, self._decisions)

    async def _deliver(self, run_id: str) -> None:
        await self._courier.send()
        await self._courier.linger(run_id, LINGER_S)

    async def _end(self, run_id: str, failure: Failure) -> None:
        """Outlasts a database that is away. If the commit was stored after all, it stands."""
        while True:
            try:
                with suppress(ConflictError, NotFoundError):
                    await run_sync(self._decisions.withdraw, run_id)
                    await self._deliver(run_id)
                    await run_sync(self._decisions.fail, run_id, failure)
                return
            except Exception:
                log.exception("run %s: its end could not be stored", run_id)
                await asyncio.sleep(LONGEST_PAUSE_S)


def _late(progress: Progress) -> Failure:
    run, late = progress.run, sorted(progress.awaited)
    lines = [f"the deadline of {run.request.deadline_s:g} s passed at the stage {run.stage}"]
    for name in late:
        approving = run.regions[name].stage == "approving"
        cause = "its operator had not approved the offer" if approving else "it had not answered"
        lines.append(f"region {name}: {cause}")
    return Failure(code="deadline", message="\n".join(lines), regions=late)
