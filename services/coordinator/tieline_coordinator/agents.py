"""The one way from the coordinator to its agents: their addresses, their tokens and TLS."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

import httpx
from anyio.to_thread import run_sync

from tieline.clients.base import http_options
from tieline.clients.region import RegionClient
from tieline.errors import InputError
from tieline.messages.register import Register
from tieline.tls import client_context
from tieline_coordinator.settings import CoordinatorSettings
from tieline_coordinator.store.register import RegisterStore


class Agents:
    """Follows no redirect and reads no proxy variable. A `transport` carries all calls."""

    def __init__(
        self,
        settings: CoordinatorSettings,
        store: RegisterStore,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        self._store, self._transport, self._timeout_s = store, transport, settings.agent_timeout_s
        ca, cert, key = settings.agent_ca, settings.agent_client_cert, settings.agent_client_key
        if key and not cert:
            raise InputError.at("settings.agent_client_key", "it needs agent_client_cert")
        self._tls = client_context(ca, (cert, key) if cert else None) if ca or cert else None

    @asynccontextmanager
    async def connect(self, register: Register) -> AsyncIterator[dict[str, RegionClient]]:
        """A client for each region, in the order of their names. Each presents the newest token."""
        async with await run_sync(self._http, register) as http:
            yield {
                one.name: RegionClient(http, one.url, partial(self._store.token_for, one))
                for one in sorted(register.regions, key=lambda region: region.name)
            }

    def _http(self, register: Register) -> httpx.AsyncClient:
        options = http_options([region.url for region in register.regions], self._timeout_s)
        if self._tls:
            options["verify"] = self._tls
        return httpx.AsyncClient(transport=self._transport, **options)
