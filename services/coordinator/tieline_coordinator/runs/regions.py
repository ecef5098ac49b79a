"""Ask all of a run's regions at once, and name those that fail."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

import httpx

from tieline.clients.region import RegionClient
from tieline.errors import TielineError
from tieline.messages.register import Register
from tieline.messages.runs import Failure
from tieline.problems import UnreachableError
from tieline_coordinator.runs.progress import Progress, RunFailedError

Answer = TypeVar("Answer")
Question = Callable[[str, RegionClient], Awaitable[Answer]]

MAX_REASON_CHARS = 1000
"""An agent's words are another company's: keep no more of them than a person would read."""

GRACE_S = 2.0
"""Once one region has failed, how long the others get, so that all who fail are named."""

RETRY_PAUSES_S = (0.1, 0.3, 1.0)
_LOST = httpx.NetworkError, httpx.RemoteProtocolError


class Regions:
    """The agents of one run, in the order of their names."""

    def __init__(
        self, register: Register, clients: dict[str, RegionClient], progress: Progress
    ) -> None:
        self._clients, self._progress = clients, progress
        self.names = list(clients)
        self.register = register

    async def ask(self, question: Question[Answer]) -> dict[str, Answer]:
        """Every region's answer. If any fails, so does the run, without waiting for the slowest."""
        tasks = {
            name: asyncio.ensure_future(question(name, client))
            for name, client in self._clients.items()
        }
        try:
            await asyncio.wait(tasks.values(), return_when=asyncio.FIRST_EXCEPTION)
            await asyncio.wait(tasks.values(), timeout=GRACE_S)
        finally:
            self._progress.awaited = {name for name, task in tasks.items() if task.cancel()}
            await asyncio.gather(*tasks.values(), return_exceptions=True)
        abandoned, self._progress.awaited = self._progress.awaited, set()
        if errors := _errors({name: tasks[name] for name in tasks if name not in abandoned}):
            await self._progress.mark(errors, stage="failed")
            raise RunFailedError(blame(errors))
        return {name: task.result() for name, task in tasks.items()}


async def insist(call: Callable[..., Awaitable[Answer]], *arguments: object) -> Answer:
    """Repeat an idempotent call whose connection was lost. One that timed out had its chance."""
    for pause_s in RETRY_PAUSES_S:
        try:
            return await call(*arguments)
        except UnreachableError as error:
            if not isinstance(error.__cause__, _LOST):
                raise
        await asyncio.sleep(pause_s)
    return await call(*arguments)


def _errors(tasks: dict[str, asyncio.Task[Answer]]) -> dict[str, TielineError]:
    errors: dict[str, TielineError] = {}
    for name, task in tasks.items():
        try:
            task.result()
        except TielineError as error:
            errors[name] = error
    return errors


def blame(errors: dict[str, TielineError]) -> Failure:
    """A line for each region. The code is that of the first."""
    lines = [f"region {name}: {str(error)[:MAX_REASON_CHARS]}" for name, error in errors.items()]
    code = next(iter(errors.values())).code
    return Failure(code=code, message="\n".join(lines), regions=list(errors))
