"""The coordinator's client of a region agent."""

from collections.abc import Callable

import httpx
from anyio.to_thread import run_sync

from tieline.clients.base import JSON_HEADERS, bearer, checked, parsed, reaching, segment
from tieline.errors import MismatchError
from tieline.messages.base import Message
from tieline.messages.exchange import Decision, LoadedHorizons
from tieline.messages.horizon import Horizon
from tieline.messages.publication import Publication, PublicationRequest
from tieline.messages.refinement import RefinementRequest
from tieline.messages.schedule import Acceptance, Schedule


class RegionClient:
    """All that the coordinator can ask of one agent. Many may share one httpx client."""

    def __init__(
        self, http: httpx.AsyncClient, url: str, token: str | Callable[[], str] | None = None
    ) -> None:
        """A `token` that is a function is asked before each request, so that it can change."""
        self._http, self.url, self._token = http, url, token

    async def horizons(self) -> list[Horizon]:
        response = await self._request("GET", "/v1/horizons")
        return (await run_sync(parsed, response, LoadedHorizons)).horizons

    async def publish(self, request: PublicationRequest) -> tuple[Publication, bytes]:
        """The region's publication, parsed and as it was sent."""
        response = await self._request("POST", "/v1/publications", request)
        publication = await run_sync(parsed, response, Publication)
        asked = request.id, request.region, [tie.id for tie in request.ties]
        if (publication.id, publication.region, publication.ties) != asked:
            raise MismatchError("the publication is not the one that was asked for")
        return publication, response.content

    async def refine(self, request: RefinementRequest, region: str) -> tuple[Publication, bytes]:
        """The further envelopes of the region of this name, parsed and as they were sent."""
        response = await self._request("POST", "/v1/refinements", request)
        publication = await run_sync(parsed, response, Publication)
        if (publication.id, publication.region) != (request.id, region):
            raise MismatchError("the publication is not the one that was asked for")
        return publication, response.content

    async def offer(self, schedule: Schedule) -> Acceptance:
        response = await self._request("PUT", f"/v1/schedules/{segment(schedule.id)}", schedule)
        acceptance = parsed(response, Acceptance)
        if acceptance.schedule_id != schedule.id:
            raise MismatchError("the acceptance is for another schedule")
        return acceptance

    async def decide(self, schedule_id: str, decision: Decision) -> None:
        await self._request("PUT", f"/v1/schedules/{segment(schedule_id)}/decision", decision)

    async def _request(self, method: str, path: str, body: Message | None = None) -> httpx.Response:
        content = body.model_dump_json(exclude=body.unused()) if body else None
        token = self._token() if callable(self._token) else self._token
        headers = bearer(token) | (JSON_HEADERS if body else {})
        with reaching(self.url):
            url = self.url + path
            return checked(await self._http.request(method, url, content=content, headers=headers))
