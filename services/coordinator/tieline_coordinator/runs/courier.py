"""Deliver stored decisions again and again, until every region has confirmed them."""

import asyncio
import logging
from contextlib import suppress

from anyio.to_thread import run_sync

from tieline.errors import NotFoundError, TielineError
from tieline.messages.register import Register
from tieline.problems import UnreachableError
from tieline.service.logs import about_run
from tieline_coordinator.agents import Agents
from tieline_coordinator.store.deliveries import Delivery, DeliveryStore

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.1, 5.0
ATTEMPT_S = 10.0
"""An agent only has to store a decision, so it gets far less time than for a search."""

log = logging.getLogger(__name__)


class Courier:
    """Each region has a task of its own, so that a silent one delays no other."""

    def __init__(self, store: DeliveryStore, agents: Agents) -> None:
        self._store, self._agents = store, agents
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._news: dict[str, asyncio.Event] = {}
        self._confirmed = asyncio.Condition()

    async def send(self) -> None:
        """Try every undelivered decision now."""
        for region in {region for _, region in await self._waiting()}:
            self._news.setdefault(region, asyncio.Event()).set()
            if region not in self._tasks:
                self._tasks[region] = asyncio.create_task(self._serve(region))

    async def linger(self, run_id: str, seconds: float) -> None:
        """Wait until all have confirmed a run's decision, but no longer than this."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds), self._confirmed:
                while any(run == run_id for run, _ in await self._waiting()):
                    await self._confirmed.wait()

    async def stop(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _waiting(self) -> list[tuple[str, str]]:
        return await run_sync(self._store.waiting)

    async def _serve(self, region: str) -> None:
        news, pause_s = self._news[region], FIRST_PAUSE_S
        while True:
            news.clear()
            try:
                done = await self._deliver_all(region)
            except Exception:
                log.exception("the decisions for region %r could not be handled", region)
                done = False
            with suppress(TimeoutError):
                async with asyncio.timeout(None if done else pause_s):
                    await news.wait()
            pause_s = FIRST_PAUSE_S if news.is_set() else min(2 * pause_s, LONGEST_PAUSE_S)

    async def _deliver_all(self, region: str) -> bool:
        done = True
        for delivery in await run_sync(self._store.owed_to, region):
            with about_run(delivery.run_id):
                try:
                    await self._tell(delivery)
                except (TielineError, TimeoutError) as error:
                    log.warning("region %r has not confirmed the decision: %.300r", region, error)
                    if isinstance(error, UnreachableError | TimeoutError):
                        return False
                    done = False
                else:
                    await self._confirm(delivery.run_id, region)
        return done

    async def _tell(self, delivery: Delivery) -> None:
        alone = Register.model_construct(regions=[delivery.to], ties=[])
        async with asyncio.timeout(ATTEMPT_S), self._agents.connect(alone) as clients:
            try:
                await clients[delivery.to.name].decide(delivery.run_id, delivery.decision)
            except NotFoundError:
                if delivery.in_force:  # Otherwise there is nothing that it ought to hold.
                    raise

    async def _confirm(self, run_id: str, region: str) -> None:
        if await run_sync(self._store.confirm, run_id, region):
            log.info("run %s completed", run_id)
        async with self._confirmed:
            self._confirmed.notify_all()
