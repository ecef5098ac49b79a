"""Inputs that arrive either as one JSON document or as files in a form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, Generic, TypeVar

from anyio.to_thread import run_sync
from fastapi import Depends, Query, Request
from starlette.datastructures import FormData

from tieline.errors import Fault, InputError
from tieline.messages.base import Name
from tieline.messages.grid import Border, Forecast, Network
from tieline.service.body import admit_body
from tieline_agent.api import examples
from tieline_agent.names import quoted
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.document import read_document
from tieline_agent.readers.formats import read_model
from tieline_agent.readers.tables.border import read_border
from tieline_agent.readers.tables.forecast import read_forecast
from tieline_agent.readers.tables.units import apply_units

FORM = "multipart/form-data"
MAX_PARTS = 10

Input = TypeVar("Input", Network, Border, Forecast)
Files = dict[str, tuple[bytes, str]]
Documents = Sequence[Network | Border | Forecast]


def _dialect(
    request: Request,
    timezone: Annotated[Name | None, Query(description="Of times with no offset.")] = None,
    date_order: Annotated[Name | None, Query(description="dmy, mdy or ymd.")] = None,
    encoding: Annotated[Name | None, Query(description="Of tables that are not Unicode.")] = None,
    decimal: Annotated[Name | None, Query(description="point or comma.")] = None,
) -> Dialect:
    known = [option.name for option in fields(Dialect)]
    if unknown := [name for name in request.query_params if name not in known]:
        cause = f"there is no such option, only {', '.join(known)}"
        raise InputError.at(f"query {quoted(unknown[0])}", cause)
    return Dialect(timezone, date_order, encoding, decimal)


TableOptions = Annotated[Dialect, Depends(_dialect)]


@dataclass(frozen=True)
class Upload(Generic[Input]):
    """One kind of input, in both of its forms."""

    model: type[Input]
    example: examples.Example
    parts: dict[str, str]
    """The form's fields, and what each holds. At least one must be sent."""
    read: Callable[[Files, Dialect], Sequence[Input | Forecast]]
    """A network's file may bring a forecast with it."""

    async def receive(self, request: Request, dialect: TableOptions) -> Sequence[Input | Forecast]:
        """The request's documents, parsed off the event loop."""
        admit_body(request, request.app.state.upload_limit_bytes)
        if request.headers.get("content-type", "").lower().startswith(FORM):
            async with request.form(max_files=MAX_PARTS, max_fields=MAX_PARTS) as form:
                files = await self._files(form)
            return await run_sync(self.read, files, dialect)
        return [await run_sync(read_document, self.model, await request.body(), "body")]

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
    if "file" not in files:
        raise InputError.at("form", "send the network as file, with units beside it")
    network, forecast = read_model(*files["file"], dialect)
    if "units" in files:
        network = apply_units(network, *files["units"], dialect)
    return [network, forecast] if forecast else [network]


NETWORK = Upload(
    Network,
    examples.NETWORK,
    {
        "file": "The region's network, from MATPOWER, pandapower or PyPSA.",
        "units": "A table of the units' names, ramps and initial outputs.",
    },
    _network,
)
BORDER = Upload(
    Border,
    examples.BORDER,
    {"file": "The region's ties, as CSV or xlsx."},
    lambda files, dialect: [read_border(*files["file"], dialect)],
)
FORECAST = Upload(
    Forecast,
    examples.FORECAST,
    {"load": "A table of demand by bus or area.", "renewables": "A table of available power."},
    lambda files, how: [read_forecast(files.get("load"), files.get("renewables"), dialect=how)],
)
