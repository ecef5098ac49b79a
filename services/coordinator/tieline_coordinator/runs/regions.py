"""Ask all of a run's regions at once, and name those that fail."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import TypeVar

import httpx

from tieline.clients.region import RegionClient
from tieline.errors import TielineError
from tieline.messages.register import Register
from tieline.messages.runs import Failure
from tieline_coordinator.runs.progress import Progress, RunFailedError

Answer = TypeVar("Answer")
Question = Callable[[str, RegionClient], Awaitable[Answer]]

MAX_REASON_CHARS = 1000
"""An agent's words are another company's: keep no more of them than a person would read."""


class Regions:
    """The agents of one run, in the order of their names."""

    def __init__(self, register: Register, http: httpx.AsyncClient, progress: Progress) -> None:
        entries = sorted(register.regions, key=lambda region: region.name)
        self._clients = {region.name: RegionClient(http, region.url) for region in entries}
        self._progress = progress
        self.names = list(self._clients)
        self.register = register

    async def ask(self, question: Question[Answer]) -> dict[str, Answer]:
        """Every region's answer. If any fails, so does the run."""
        answers, errors = await self.attempt(question, self.names)
        if errors:
            await self._progress.mark(errors, stage="failed")
            raise RunFailedError(blame(errors))
        return answers

    async def attempt(
        self, question: Question[Answer], names: Iterable[str]
    ) -> tuple[dict[str, Answer], dict[str, TielineError]]:
        """Wait for every one of these regions, and sort the answers from the errors."""
        asked = {name: question(name, self._clients[name]) for name in names}
        results = await asyncio.gather(*asked.values(), return_exceptions=True)
        answers: dict[str, Answer] = {}
        errors: dict[str, TielineError] = {}
        for name, result in zip(asked, results, strict=True):
            if isinstance(result, TielineError):
                errors[name] = result
            elif isinstance(result, BaseException):
                raise result
            else:
                answers[name] = result
        return answers, errors


def blame(errors: dict[str, TielineError]) -> Failure:
    """A line for each region. The code is that of the first."""
    lines = [f"region {name}: {str(error)[:MAX_REASON_CHARS]}" for name, error in errors.items()]
    code = next(iter(errors.values())).code
    return Failure(code=code, message="\n".join(lines), regions=list(errors))
