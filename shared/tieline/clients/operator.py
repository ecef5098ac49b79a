"""An operator's client of its own region agent."""

from datetime import datetime
from typing import TypedDict, Unpack

from tieline.clients.base import parsed, segment
from tieline.clients.records import RecordsClient
from tieline.messages.dispatch import Dispatch
from tieline.messages.grid import Border, Forecast, Network
from tieline.messages.page import Page
from tieline.messages.security import (
    Assessment,
    ExchangeQuestion,
    Limits,
    Question,
    ScheduleQuestion,
    Shape,
    ShapeQuestion,
)
from tieline.messages.status import HeldSchedule, InForce, ScheduleSummary, Status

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
        """Store the forecast, in place of any other for the same horizon."""
        self._send("PUT", "/v1/forecasts", forecast)

    def upload_network(
        self, data: bytes, name: str, units: File | None = None, **options: Unpack[TableOptions]
    ) -> None:
        self._upload("/v1/network", options, file=(data, name), units=units)

    def upload_border(self, data: bytes, name: str, **options: Unpack[TableOptions]) -> None:
        self._upload("/v1/ties", options, file=(data, name))

    def upload_forecast(
        self, load: File | None, renewables: File | None, **options: Unpack[TableOptions]
    ) -> None:
        self._upload("/v1/forecasts", options, load=load, renewables=renewables)

    def network(self) -> Network:
        return self._get("/v1/network", Network)

    def border(self) -> Border:
        return self._get("/v1/ties", Border)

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
        params = {"at": at.isoformat()} if at else {}
        return parsed(self._request("GET", "/v1/in-force", params=params), InForce)

    def dispatch(self, schedule_id: str) -> Dispatch:
        return self._get(f"/v1/schedules/{segment(schedule_id)}/dispatch", Dispatch)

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

    def _upload(self, path: str, options: TableOptions, **files: File | None) -> None:
        parts = {field: (file[1], file[0]) for field, file in files.items() if file}
        self._request("PUT", path, files=parts, params=options)
