"""An operator's client of its own region agent."""

from collections.abc import Iterable
from datetime import datetime
from typing import TypedDict, Unpack

import httpx

from tieline.clients.base import parsed, segment, times
from tieline.clients.records import RecordsClient
from tieline.messages.contingencies import Contingencies
from tieline.messages.dispatch import Dispatch
from tieline.messages.grid import Border, Forecast, Measurement, Network
from tieline.messages.horizon import Horizon
from tieline.messages.outages import Outage, Outages
from tieline.messages.page import Page
from tieline.messages.register import DeclaredTie
from tieline.messages.security import (
    Assessment,
    ExchangeQuestion,
    Limits,
    Question,
    ScheduleQuestion,
    Shape,
    ShapeQuestion,
)
from tieline.messages.status import (
    HeldSchedule,
    InForce,
    Readiness,
    ScheduleSummary,
    SentMessage,
    Standing,
    Status,
    Verdict,
)
from tieline.messages.timeline import Changes, RegionPeriod, Timeline

File = tuple[bytes, str]
"""A file's content and its name."""


class TableOptions(TypedDict, total=False):
    """They settle what a table leaves open."""

    timezone: str
    date_order: str
    encoding: str
    decimal: str


class OperatorClient(RecordsClient):
    """Uploads a region's inputs, asks what it can exchange, and reads its schedules."""

    def put_network(self, network: Network) -> None:
        self._send("PUT", "/v1/network", network)

    def put_border(self, border: Border) -> None:
        self._send("PUT", "/v1/ties", border)

    def put_forecast(self, forecast: Forecast) -> None:
        """Store the forecast, in place of all series in its times."""
        self._send("PUT", "/v1/forecasts", forecast)

    def patch_forecast(self, forecast: Forecast) -> Standing:
        """Replace only its series in its times."""
        return parsed(self._send("PATCH", "/v1/forecasts", forecast), Standing)

    def put_outages(self, outages: Iterable[Outage]) -> Standing:
        """Replace the list of outages."""
        return parsed(self._send("PUT", "/v1/outages", Outages(outages=list(outages))), Standing)

    def add_outages(self, outages: Iterable[Outage]) -> Standing:
        return parsed(self._send("POST", "/v1/outages", Outages(outages=list(outages))), Standing)

    def put_contingencies(self, listed: Contingencies) -> Standing:
        """Replace the list of the losses that every schedule must withstand."""
        return parsed(self._send("PUT", "/v1/contingencies", listed), Standing)

    def put_measurement(self, measurement: Measurement) -> None:
        self._send("PUT", "/v1/measurement", measurement)

    def upload_network(
        self,
        data: bytes,
        name: str,
        units: File | None = None,
        storage: File | None = None,
        **options: Unpack[TableOptions],
    ) -> None:
        self._upload("/v1/network", options, file=(data, name), units=units, storage=storage)

    def upload_border(self, data: bytes, name: str, **options: Unpack[TableOptions]) -> None:
        self._upload("/v1/ties", options, file=(data, name))

    def upload_forecast(
        self,
        load: File | None,
        renewables: File | None,
        inflow: File | None = None,
        **options: Unpack[TableOptions],
    ) -> None:
        self._upload("/v1/forecasts", options, load=load, renewables=renewables, inflow=inflow)

    def upload_forecast_update(
        self,
        load: File | None = None,
        renewables: File | None = None,
        inflow: File | None = None,
        **options: Unpack[TableOptions],
    ) -> Standing:
        """Replace only the series and times that the files hold."""
        files = {"load": load, "renewables": renewables, "inflow": inflow}
        return parsed(self._upload("/v1/forecasts", options, "PATCH", **files), Standing)

    def upload_contingencies(
        self, data: bytes, name: str, **options: Unpack[TableOptions]
    ) -> Standing:
        return parsed(self._upload("/v1/contingencies", options, file=(data, name)), Standing)

    def upload_measurement(self, data: bytes, name: str, **options: Unpack[TableOptions]) -> None:
        self._upload("/v1/measurement", options, file=(data, name))

    def upload_outages(
        self, data: bytes, name: str, *, add: bool = False, **options: Unpack[TableOptions]
    ) -> Standing:
        """Replace the list of outages, or add to it."""
        method = "POST" if add else "PUT"
        return parsed(self._upload("/v1/outages", options, method, file=(data, name)), Standing)

    def contingencies(self) -> Contingencies:
        return self._get("/v1/contingencies", Contingencies)

    def outages(self) -> list[Outage]:
        return self._get("/v1/outages", Outages).outages

    def readiness(self, horizon: Horizon) -> Readiness:
        """The inputs cover the horizon and fit together if it has no faults."""
        params = horizon.model_dump(mode="json")
        return parsed(self._request("GET", "/v1/readiness", params=params), Readiness)

    def network(self) -> Network:
        return self._get("/v1/network", Network)

    def border(self) -> Border:
        return self._get("/v1/ties", Border)

    def declared_ties(self) -> list[DeclaredTie]:
        """What the desk needs to know of the ties, for `RegionEntry.declared`."""
        return self._get("/v1/ties/declared", Page[DeclaredTie]).items

    def forecasts(self, limit: int = 50, offset: int = 0) -> list[Forecast]:
        """Latest horizon first."""
        return self._list("/v1/forecasts", Page[Forecast], limit, offset)

    def status(self) -> Status:
        """Whether the inputs fit together, and why the coordinator was last refused."""
        return self._get("/v1/status", Status)

    def schedules(self, limit: int = 50, offset: int = 0) -> list[ScheduleSummary]:
        """Newest first."""
        return self._list("/v1/schedules", Page[ScheduleSummary], limit, offset)

    def schedule(self, schedule_id: str) -> HeldSchedule:
        return self._get(f"/v1/schedules/{segment(schedule_id)}", HeldSchedule)

    def in_force(self, at: datetime | None = None) -> InForce:
        """The schedule to follow at an instant, by default now, and whether it is in doubt."""
        return parsed(self._request("GET", "/v1/in-force", params=times(at=at)), InForce)

    def timeline(
        self, start: datetime | None = None, end: datetime | None = None, outputs: bool = True
    ) -> Timeline[RegionPeriod]:
        """The periods in force between two times, by default for two days from now."""
        params = times(start=start, end=end) | ({} if outputs else {"outputs": "false"})
        response = self._request("GET", "/v1/timeline", params=params)
        return parsed(response, Timeline[RegionPeriod])

    def approve(self, schedule_id: str, accept: bool = True) -> ScheduleSummary:
        """Accept or decline an offer that awaits approval."""
        path = f"/v1/schedules/{segment(schedule_id)}/approval"
        verdict = Verdict(action="accept" if accept else "decline")
        return parsed(self._send("POST", path, verdict), ScheduleSummary)

    def dispatch(self, schedule_id: str) -> Dispatch:
        return self._get(f"/v1/schedules/{segment(schedule_id)}/dispatch", Dispatch)

    def dispatch_csv(self, schedule_id: str) -> bytes:
        """A row for each period, with outputs, curtailment, imports and stored energy."""
        path = f"/v1/schedules/{segment(schedule_id)}/dispatch"
        return self._request("GET", path, params={"format": "csv"}).content

    def changes(self, schedule_id: str) -> Changes:
        """How a schedule or an offer differs from what was in force before it."""
        return self._get(f"/v1/schedules/{segment(schedule_id)}/changes", Changes)

    def sent(self, limit: int = 50, offset: int = 0) -> list[SentMessage]:
        """The agent's answers to the coordinator, newest first."""
        return self._list("/v1/sent", Page[SentMessage], limit, offset)

    def sent_body(self, number: int) -> bytes:
        """One of those answers, byte for byte."""
        return self._request("GET", f"/v1/sent/{number:d}").content

    def shape(self, question: ShapeQuestion | None = None) -> Shape:
        """The security region's vertices and half-spaces: an inner estimate."""
        return parsed(self._send("POST", "/v1/region/shape", question or ShapeQuestion()), Shape)

    def limits(self, question: Question | None = None) -> Limits:
        return parsed(self._send("POST", "/v1/region/limits", question or Question()), Limits)

    def least_curtailment(self, question: ExchangeQuestion) -> Assessment:
        return parsed(self._send("POST", "/v1/region/curtailment", question), Assessment)

    def check(self, question: ScheduleQuestion) -> Assessment:
        """Whether a schedule can be dispatched and, if not, what blocks it."""
        return parsed(self._send("POST", "/v1/region/check", question), Assessment)

    def _upload(
        self, path: str, options: TableOptions, method: str = "PUT", **files: File | None
    ) -> httpx.Response:
        parts = {field: (file[1], file[0]) for field, file in files.items() if file}
        return self._request(method, path, files=parts, params=options)
