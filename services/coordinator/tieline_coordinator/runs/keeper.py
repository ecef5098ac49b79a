"""Watch the coordinator's lock on its database, and take it back when it has been lost."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager

from anyio.to_thread import run_sync

from tieline.service.background import meanwhile
from tieline_coordinator.runs.runner import Runner
from tieline_coordinator.store.ownership import OwnedDatabase

CHECK_EVERY_S = 1.0

log = logging.getLogger(__name__)


class Keeper:
    """Another coordinator may have worked in the meantime, so regaining the lock is a restart."""

    def __init__(self, database: OwnedDatabase, runner: Runner, reload: Callable[[], None]) -> None:
        """`reload` reads again whatever the coordinator holds of its database in memory."""
        self._database, self._runner, self._reload = database, runner, reload

    def watching(self) -> AbstractAsyncContextManager[None]:
        return meanwhile(self._watch)

    async def _watch(self) -> None:
        complete = True
        while True:
            await asyncio.sleep(CHECK_EVERY_S)
            try:
                if complete and await run_sync(self._database.keeps_lock):
                    continue
                if complete:
                    log.error("the lock on the database is lost; nothing is decided without it")
                complete = False
                await self._resume()
                complete = True
                log.warning("the lock on the database is back")
            except Exception as error:
                log.warning("the coordinator cannot resume yet: %s", getattr(error, "orig", error))

    async def _resume(self) -> None:
        try:
            await self._runner.restart(self._regain)
        except Exception:
            # Holding the lock, it would accept runs that it cannot carry out, and bar all others.
            await run_sync(self._database.release_lock)
            raise

    def _regain(self) -> None:
        """Tokens are read even if the lock is still another's, who may have revoked some."""
        try:
            if not self._database.keeps_lock():
                self._database.regain_lock()
        finally:
            self._reload()
