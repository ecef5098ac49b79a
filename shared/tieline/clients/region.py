"""The coordinator's client of a region agent, whose answers it does not trust."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import httpx
from anyio.to_thread import run_sync

from tieline import limits
from tieline.clients.base import (
    JSON_HEADERS,
    VERSION_HEADERS,
    Answer,
    bearer,
    parsed,
    reaching,
    segment,
)
from tieline.clients.untrusted import SMALL_ANSWER_BYTES, fetch, hiding
from tieline.errors import MismatchError, NotFoundError
from tieline.messages.base import Message
from tieline.messages.exchange import Decision, LoadedHorizons, Preparation, PreparationRequest
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.refinement import RefinementRequest
from tieline.messages.schedule import Acceptance, Schedule
from tieline.messages.shifts import (
    BorderRequest,
    ContestRequest,
    Contests,
    Impasse,
    Impedances,
    ShiftRequest,
    Shifts,
)


class RegionClient:
    """All that the coordinator can ask of one agent. Many may share one httpx client."""

    def __init__(
        self, http: httpx.AsyncClient, url: str, token: str | Callable[[], str] | None = None
    ) -> None:
        """A `token` that is a function is asked before each request, so that it can change."""
        self._http, self.url, self._token = http, url, token

    async def horizons(self) -> list[Horizon]:
        return (await self.loaded()).horizons

    async def loaded(self) -> LoadedHorizons:
        return (await self._ask(LoadedHorizons, "GET", "/v1/horizons"))[0]

    async def prepare(self, request: PreparationRequest) -> Preparation | None:
        """None from an agent of version 1, which does not have the route."""
        try:
            return (await self._ask(Preparation, "POST", "/v1/preparations", request))[0]
        except NotFoundError:
            return None

    async def impedances(self, request: BorderRequest) -> Impedances:
        answer, _ = await self._ask(Impedances, "POST", "/v1/impedances", request)
        with _fitting():
            answer.check(request)
        return answer

    async def shifts(self, request: ShiftRequest) -> Shifts:
        answer, _ = await self._ask(Shifts, "POST", "/v1/shifts", request)
        with _fitting():
            answer.check(request)
        return answer

    async def contests(self, request: ContestRequest) -> Contests:
        answer, _ = await self._ask(Contests, "POST", "/v1/contests", request)
        with _fitting():
            answer.check(request)
        return answer

    async def note_impasse(self, impasse: Impasse) -> None:
        with hiding(token := self._current_token()):
            request = self._request("POST", "/v1/impasses", impasse, token)
            await fetch(self._http, request, self.url, SMALL_ANSWER_BYTES)

    async def publish(self, request: PublicationRequest) -> tuple[Publication, bytes]:
        """The region's publication, parsed and as it was sent."""
        publication, sent = await self._ask(Publication, "POST", "/v1/publications", request)
        asked = request.id, request.region, [tie.id for tie in request.ties]
        if (publication.id, publication.region, publication.ties) != asked:
            raise MismatchError("the publication is not the one that was asked for")
        if publication.horizon != request.horizon:
            raise MismatchError("the publication is for another horizon")
        if bool(request.terms) != bool(publication.exposure):
            raise MismatchError("the publication is not on the terms that were asked for")
        with _fitting():
            if request.terms and publication.exposure:
                publication.exposure.check(request.terms)
        return publication, sent

    async def refine(self, request: RefinementRequest, region: str) -> tuple[Publication, bytes]:
        """The further envelopes of the region of this name, parsed and as they were sent."""
        publication, sent = await self._ask(Publication, "POST", "/v1/refinements", request)
        if (publication.id, publication.region) != (request.id, region):
            raise MismatchError("the publication is not the one that was asked for")
        return publication, sent

    async def offer(self, schedule: Schedule) -> Acceptance:
        path = f"/v1/schedules/{segment(schedule.id)}"
        acceptance, _ = await self._ask(Acceptance, "PUT", path, schedule)
        if acceptance.schedule_id != schedule.id:
            raise MismatchError("the acceptance is for another schedule")
        return acceptance

    async def decide(self, schedule_id: str, decision: Decision) -> None:
        path = f"/v1/schedules/{segment(schedule_id)}/decision"
        with hiding(token := self._current_token()):
            request = self._request("PUT", path, decision, token)
            response = await fetch(self._http, request, self.url, SMALL_ANSWER_BYTES)
        if response.status_code != httpx.codes.NO_CONTENT:  # Say, a proxy's own page.
            raise MismatchError("the answer is not an agent's confirmation of the decision")

    async def _ask(
        self, kind: type[Answer], method: str, path: str, body: Message | None = None
    ) -> tuple[Answer, bytes]:
        is_large = kind in (Publication, Impedances, Shifts)
        most_bytes = limits.MAX_ANSWER_BYTES if is_large else SMALL_ANSWER_BYTES
        with hiding(token := self._current_token()):
            request = self._request(method, path, body, token)
            response = await fetch(self._http, request, self.url, most_bytes)
            return await run_sync(parsed, response, kind, "forbid"), response.content

    def _current_token(self) -> str | None:
        return self._token() if callable(self._token) else self._token

    def _request(
        self, method: str, path: str, body: Message | None, token: str | None
    ) -> httpx.Request:
        """Built apart from the shared client, whose cookies would pass between agents."""
        content = body.model_dump_json() if body else None
        headers = VERSION_HEADERS | bearer(token) | (JSON_HEADERS if body else {})
        with reaching(self.url):
            return httpx.Request(method, self.url + path, content=content, headers=headers)


@contextmanager
def _fitting() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise MismatchError(f"the answer does not fit the request: {error}") from None
