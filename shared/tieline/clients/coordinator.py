"""A client of the coordinator."""

import time
from datetime import datetime
from typing import Literal

from pydantic import SecretStr

from tieline.clients.base import JSON_HEADERS, parsed, segment, times
from tieline.clients.records import RecordsClient
from tieline.errors import InputError, TielineError
from tieline.messages.access import AgentToken, Grant, TokenEntry
from tieline.messages.desk import RegionHealth
from tieline.messages.horizon import Horizon
from tieline.messages.page import Page
from tieline.messages.register import Pairing, RegionEntry, Register
from tieline.messages.runs import Run, RunRequest, RunSummary
from tieline.messages.stored import StoredPublication
from tieline.messages.timeline import Changes, FlowPeriod, FlowsInForce, Timeline
from tieline.messages.timetable import Appointment, Timetable


class StillRunningError(TielineError):
    """The client stopped waiting. The run goes on."""

    code = "still-running"


class CoordinatorClient(RecordsClient):
    """Keeps the register and the tokens, and starts and follows runs."""

    def put_register(self, register: Register) -> None:
        self._send("PUT", "/v1/register", register)

    def add_region(self, entry: RegionEntry) -> Pairing:
        """Add it or replace it, and pair the ties that it declares with its neighbours'."""
        return parsed(self._send("POST", "/v1/register/regions", entry), Pairing)

    def pairing(self) -> Pairing:
        return self._get("/v1/register/pairing", Pairing)

    def register(self) -> Register:
        return self._get("/v1/register", Register)

    def regions(self, horizon: Horizon | None = None) -> list[RegionHealth]:
        """How each region's agent answers now and, if one is given, whether it is ready for it."""
        params = horizon.model_dump(mode="json") if horizon else {}
        return parsed(self._request("GET", "/v1/regions", params=params), Page[RegionHealth]).items

    def in_force(self, at: datetime | None = None) -> FlowsInForce:
        """The flows at an instant, by default now."""
        return parsed(self._request("GET", "/v1/in-force", params=times(at=at)), FlowsInForce)

    def timeline(
        self, start: datetime | None = None, end: datetime | None = None
    ) -> Timeline[FlowPeriod]:
        """The periods in force between two times, by default for two days from now."""
        response = self._request("GET", "/v1/timeline", params=times(start=start, end=end))
        return parsed(response, Timeline[FlowPeriod])

    def put_timetable(self, timetable: Timetable) -> None:
        self._send("PUT", "/v1/timetable", timetable)

    def timetable(self) -> Timetable:
        return self._get("/v1/timetable", Timetable)

    def appointments(self) -> list[Appointment]:
        """For each entry of the timetable: what came of its last time, and when the next is."""
        return self._get("/v1/timetable/appointments", Page[Appointment]).items

    def put_agent_token(self, region: str, token: str) -> None:
        """Replace the token that the coordinator presents to a region's agent."""
        body = AgentToken(token=SecretStr(token))
        self._send("PUT", f"/v1/register/tokens/{segment(region)}", body)

    def put_token(self, name: str, grant: Grant) -> None:
        """Accept a token, in place of any other of this name."""
        self._send("PUT", f"/v1/tokens/{segment(name)}", grant)

    def delete_token(self, name: str) -> None:
        self._request("DELETE", f"/v1/tokens/{segment(name)}")

    def tokens(self, limit: int = 50, offset: int = 0) -> list[TokenEntry]:
        return self._list("/v1/tokens", Page[TokenEntry], limit, offset)

    def start_run(
        self, request: RunRequest | None = None, *, idempotency_key: str | None = None
    ) -> Run:
        """Queue a run and return at once. The same key again gives the same run."""
        headers = dict(JSON_HEADERS)
        if (key := idempotency_key) is not None:
            if not (key and key.isascii() and key.isprintable() and key == key.strip()):
                raise InputError.at("idempotency_key", "use printable ASCII, with no outer spaces")
            headers["Idempotency-Key"] = key
        content = (request or RunRequest()).model_dump_json()
        return parsed(self._request("POST", "/v1/runs", content=content, headers=headers), Run)

    def run(self, run_id: str) -> Run:
        return self._get(f"/v1/runs/{segment(run_id)}", Run)

    def wait(self, run_id: str, timeout_s: float | None = None, poll_s: float = 0.2) -> Run:
        """The run once it has completed or failed. Raises StillRunningError after `timeout_s`."""
        began = time.monotonic()
        while not (run := self.run(run_id)).finished:
            if timeout_s is not None and time.monotonic() - began >= timeout_s:
                silent = f"; unconfirmed: {', '.join(run.unconfirmed)}" if run.unconfirmed else ""
                raise StillRunningError(f"run {run.id} is still at the stage {run.stage}{silent}")
            time.sleep(poll_s)
        return run

    def changes(self, run_id: str) -> Changes:
        """How a run's flows differ from those that were in force before it."""
        return self._get(f"/v1/runs/{segment(run_id)}/changes", Changes)

    def export(
        self,
        run_id: str,
        by: Literal["tie", "interface"] = "tie",
        format: Literal["csv", "json"] = "csv",
    ) -> bytes:
        """The run's schedule as a file, with a row for each period and each tie or interface."""
        path = f"/v1/runs/{segment(run_id)}/schedule"
        return self._request("GET", path, params={"by": by, "format": format}).content

    def cancel(self, run_id: str) -> Run:
        """Raises ConflictError once the commit is decided."""
        return parsed(self._request("POST", f"/v1/runs/{segment(run_id)}/cancel"), Run)

    def runs(self, limit: int = 50, offset: int = 0, *, in_force: bool = False) -> list[RunSummary]:
        """Newest first. With `in_force`, only those of which any part stands."""
        params = {"limit": limit, "offset": offset} | ({"in_force": True} if in_force else {})
        return parsed(self._request("GET", "/v1/runs", params=params), Page[RunSummary]).items

    def publications(
        self,
        run_id: str,
        region: str | None = None,
        period: int | None = None,
        limit: int = 10,
        offset: int = 0,
    ) -> list[StoredPublication]:
        """What a run collected, by region and exchange. None stands for all."""
        asked = {"region": region, "period": period, "limit": limit, "offset": offset}
        params = {name: value for name, value in asked.items() if value is not None}
        response = self._request("GET", f"/v1/runs/{segment(run_id)}/publications", params=params)
        return parsed(response, Page[StoredPublication]).items
