"""Inputs that arrive either as one JSON document or as files in a form."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated, Any, Generic, TypeVar

from anyio.to_thread import run_sync
from fastapi import Depends, Query, Request
from starlette.datastructures import FormData

from tieline.errors import Fault, InputError
from tieline.messages.base import Document, Name
from tieline.messages.contingencies import Contingencies
from tieline.messages.grid import Border, Forecast, Measurement, Network
from tieline.messages.outages import Outages
from tieline.service.body import admit_body
from tieline_agent.api import examples
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.document import read_document
from tieline_agent.readers.formats import read_model
from tieline_agent.readers.tables.border import read_border
from tieline_agent.readers.tables.contingencies import PlacedContingencies, read_contingencies
from tieline_agent.readers.tables.forecast import read_forecast
from tieline_agent.readers.tables.measurement import read_measurement
from tieline_agent.readers.tables.outages import PlacedOutages, read_outages
from tieline_agent.readers.tables.storage import apply_storage
from tieline_agent.readers.tables.units import apply_units

FORM = "multipart/form-data"
MAX_PARTS = 10

Model = TypeVar("Model", bound=Document)
Sent = TypeVar("Sent")
Files = dict[str, tuple[bytes, str]]


def _dialect(
    request: Request,
    timezone: Annotated[Name | None, Query(description="Of times with no offset.")] = None,
    date_order: Annotated[Name | None, Query(description="dmy, mdy or ymd.")] = None,
    encoding: Annotated[Name | None, Query(description="Of tables that are not Unicode.")] = None,
    decimal: Annotated[Name | None, Query(description="point or comma.")] = None,
) -> Dialect:
    known = [option.name for option in fields(Dialect)]
    known += [own.name for own in request.scope["route"].dependant.query_params]
    if unknown := [name for name in request.query_params if name not in known]:
        cause = f"there is no such option, only {', '.join(known)}"
        raise InputError.at(f"query {quoted(unknown[0])}", cause)
    return Dialect(timezone, date_order, encoding, decimal)


TableOptions = Annotated[Dialect, Depends(_dialect)]


@dataclass(frozen=True)
class Upload(Generic[Model, Sent]):
    """One kind of input, in both of its forms."""

    model: type[Model]
    example: examples.Example
    parts: dict[str, str]
    """The form's fields, and what each holds. At least one must be sent."""
    from_files: Callable[[Files, Dialect], Sent]
    from_document: Callable[[Model], Sent]

    async def receive(self, request: Request, dialect: TableOptions) -> Sent:
        """The request's content, parsed off the event loop."""
        admit_body(request, request.app.state.upload_limit_bytes)
        if request.headers.get("content-type", "").lower().startswith(FORM):
            async with request.form(max_files=MAX_PARTS, max_fields=MAX_PARTS) as form:
                files = await self._files(form)
            return await run_sync(self.from_files, files, dialect)
        return self.from_document(
            await run_sync(read_document, self.model, await request.body(), "body")
        )

    @property
    def openapi(self) -> dict[str, Any]:
        """FastAPI can describe a body of one media type only."""
        fields = {
            name: {"type": "string", "format": "binary", "description": description}
            for name, description in self.parts.items()
        }
        form = {"type": "object", "minProperties": 1, "additionalProperties": False}
        document = {"$ref": f"#/components/schemas/{self.model.__name__}"}
        content = {
            "application/json": {"schema": document, "example": self.example},
            FORM: {"schema": {**form, "properties": fields}},
        }
        return {"requestBody": {"required": True, "content": content}}

    async def _files(self, form: FormData) -> Files:
        expected = f"send a file as {' or '.join(self.parts)}"
        files: Files = {}
        faults = [] if form else [Fault("form", f"it is empty; {expected}")]
        for name, part in form.multi_items():
            place = f"form field {name}"
            if name not in self.parts:
                faults.append(Fault(place, f"there is no such field; {expected}"))
            elif name in files:
                faults.append(Fault(place, "it is given twice"))
            elif isinstance(part, str):
                faults.append(Fault(place, f"it is not a file; in curl, write -F {name}=@PATH"))
            else:
                files[name] = await part.read(), part.filename or name
        if faults:
            raise InputError(faults)
        return files


def _network(files: Files, dialect: Dialect) -> list[Network | Forecast]:
    """A network's file may bring a forecast with it."""
    if "file" not in files:
        raise InputError.at("form", "send the network as file, with any tables beside it")
    network, forecast = read_model(*files["file"], dialect)
    if "units" in files:
        network = apply_units(network, *files["units"], dialect)
    if "storage" in files:
        network = apply_storage(network, *files["storage"], dialect)
    return [network, forecast] if forecast else [network]


NETWORK = Upload(
    Network,
    examples.NETWORK,
    {
        "file": "The region's network: MATPOWER, pandapower, PyPSA, PSS/E, UCTE, CGMES or XIIDM.",
        "units": "A table of the units' names, kinds, limits, ramps, costs and initial outputs.",
        "storage": "A table of storage units.",
    },
    _network,
    lambda network: [network],
)
BorderOf = Callable[[Network | None], Border]
"""A table of ties may name buses, which only the network can turn into numbers."""

BORDER: Upload[Border, BorderOf] = Upload(
    Border,
    examples.BORDER,
    {"file": "The region's ties, as CSV or xlsx."},
    lambda files, dialect: partial(read_border, *files["file"], dialect),
    lambda border: lambda network: border,
)
FORECAST = Upload(
    Forecast,
    examples.FORECAST,
    {
        "load": "A table of demand by bus or area.",
        "renewables": "A table of available power.",
        "inflow": "A table of what flows into storage units.",
    },
    lambda files, how: read_forecast(
        files.get("load"), files.get("renewables"), files.get("inflow"), dialect=how
    ),
    lambda forecast: forecast,
)
OUTAGES = Upload(
    Outages,
    examples.OUTAGES,
    {"file": "A table with element, start, end and max_mw."},
    lambda files, dialect: read_outages(*files["file"], dialect),
    lambda outages: PlacedOutages.of(outages, "body"),
)
CONTINGENCIES = Upload(
    Contingencies,
    examples.CONTINGENCIES,
    {"file": "A table with the column branch. A row that says all lists every branch and tie."},
    lambda files, dialect: read_contingencies(*files["file"], dialect),
    lambda listed: PlacedContingencies.of(listed, "body"),
)
MEASUREMENT = Upload(
    Measurement,
    examples.MEASUREMENT,
    {"file": "A table with the time and a column for each unit. Its latest row counts."},
    lambda files, dialect: read_measurement(*files["file"], dialect),
    lambda measurement: measurement,
)
