"""The operator's routes for its inputs, and for how they stand. All of this is private."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from tieline.errors import InputError
from tieline.messages.contingencies import Contingencies, EmergencyPercent
from tieline.messages.grid import Border, Forecast, Measurement, Network
from tieline.messages.outages import Outages
from tieline.messages.page import Page
from tieline.messages.register import DeclaredTie
from tieline.messages.status import ForecastTotals, Readiness, Standing, Status
from tieline.service.routing import PAGE_SIZE, AskedHorizon, Limit, Offset, answer_like
from tieline_agent.api import TheAgent, examples
from tieline_agent.api.uploads import (
    BORDER,
    CONTINGENCIES,
    FORECAST,
    MEASUREMENT,
    NETWORK,
    OUTAGES,
    BorderOf,
)
from tieline_agent.model.boundaries import declared
from tieline_agent.readers.tables.contingencies import PlacedContingencies
from tieline_agent.readers.tables.outages import PlacedOutages

router = APIRouter(prefix="/v1", tags=["operator"])

SentNetwork = Annotated[list[Network | Forecast], Depends(NETWORK.receive)]
SentForecast = Annotated[Forecast, Depends(FORECAST.receive)]
SentOutages = Annotated[PlacedOutages, Depends(OUTAGES.receive)]


@router.put("/network", status_code=204, openapi_extra=NETWORK.openapi)
def put_network(agent: TheAgent, sent: SentNetwork) -> None:
    """Replace the region's network. A PyPSA file's time series are stored as a forecast."""
    agent.inputs.put(*sent)


@router.get("/network", responses=answer_like(examples.NETWORK))
def get_network(agent: TheAgent) -> Network:
    """The network as the agent understood it."""
    return agent.inputs.network()


@router.put("/ties", status_code=204, openapi_extra=BORDER.openapi)
def put_ties(agent: TheAgent, sent: Annotated[BorderOf, Depends(BORDER.receive)]) -> None:
    """Replace the list of the region's ties. A network that ends in half ties needs none."""
    has_network = "network" not in agent.inputs.missing()
    agent.inputs.put(sent(agent.inputs.network() if has_network else None))


@router.get("/ties", responses=answer_like(examples.BORDER))
def get_ties(agent: TheAgent) -> Border:
    """The ties as the agent understood them."""
    return agent.inputs.border()


@router.get("/ties/declared")
def get_declared_ties(agent: TheAgent) -> Page[DeclaredTie]:
    """What the desk needs to know of the ties. The operator hands it over; the agent does not."""
    ties = declared(agent.inputs.network(), agent.inputs.border())
    return Page[DeclaredTie](items=ties, total=len(ties))


@router.put("/forecasts", status_code=204, openapi_extra=FORECAST.openapi)
def put_forecast(agent: TheAgent, sent: SentForecast) -> None:
    """Store a forecast in place of all series in its times. The status says which it dropped."""
    agent.inputs.put(sent)


@router.patch("/forecasts", openapi_extra=FORECAST.openapi)
def patch_forecast(agent: TheAgent, sent: SentForecast) -> Standing:
    """Replace only these series in these times, and tell if what is in force can be followed."""
    agent.inputs.patch(sent)
    return agent.standing()


@router.get("/forecasts")
def list_forecasts(agent: TheAgent, limit: Limit = PAGE_SIZE, offset: Offset = 0) -> Page[Forecast]:
    """The loaded horizons' forecasts with their patches, latest horizon first."""
    return agent.inputs.forecasts(limit, offset)


@router.get("/forecasts/totals")
def get_forecast_totals(
    agent: TheAgent,
    horizon: AskedHorizon,
    series: Annotated[str | None, Query(max_length=300, description="Give this one too.")] = None,
) -> ForecastTotals:
    """The region's load and renewable power over a horizon, from all uploads that count."""
    if horizon is None:
        raise InputError.at("query", "give the horizon's start, period_minutes and periods")
    return agent.inputs.totals(horizon, series)


@router.put("/outages", openapi_extra=OUTAGES.openapi)
def put_outages(agent: TheAgent, sent: SentOutages) -> Standing:
    """Replace the list of outages, and tell if what is in force can still be followed."""
    agent.inputs.put_outages(*sent, keep=False)
    return agent.standing()


@router.post("/outages", openapi_extra=OUTAGES.openapi)
def add_outages(agent: TheAgent, sent: SentOutages) -> Standing:
    """Add to the list of outages, and tell if what is in force can still be followed."""
    agent.inputs.put_outages(*sent, keep=True)
    return agent.standing()


@router.get("/outages", responses=answer_like(examples.OUTAGES))
def get_outages(agent: TheAgent) -> Outages:
    """The outages as the agent understood them."""
    return agent.inputs.outages()


@router.put("/contingencies", openapi_extra=CONTINGENCIES.openapi)
def put_contingencies(
    agent: TheAgent,
    sent: Annotated[PlacedContingencies, Depends(CONTINGENCIES.receive)],
    emergency_percent: Annotated[
        EmergencyPercent | None, Query(description="For a table, which cannot hold it.")
    ] = None,
) -> Standing:
    """Replace the list of the branches and ties whose loss every schedule must withstand."""
    listed = sent.listed
    if emergency_percent is not None:
        if listed.emergency_percent not in (None, emergency_percent):
            raise InputError.at("query emergency_percent", "the body gives another; give only one")
        listed = listed.model_copy(update={"emergency_percent": emergency_percent})
    agent.inputs.put_contingencies(listed, sent.places)
    return agent.standing()


@router.get("/contingencies")
def get_contingencies(agent: TheAgent) -> Contingencies:
    """The contingencies as the agent understood them."""
    return agent.inputs.contingencies()


@router.put("/measurement", status_code=204, openapi_extra=MEASUREMENT.openapi)
def put_measurement(
    agent: TheAgent, sent: Annotated[Measurement, Depends(MEASUREMENT.receive)]
) -> None:
    """Replace the measured outputs. A run that starts within a period of them ramps from them."""
    agent.inputs.put_measurement(sent)


@router.get("/measurement", responses=answer_like(examples.MEASUREMENT))
def get_measurement(agent: TheAgent) -> Measurement:
    """The latest measured outputs, by unit id."""
    return agent.inputs.measurement()


@router.get("/readiness")
def get_readiness(agent: TheAgent, horizon: AskedHorizon) -> Readiness:
    """Whether the inputs cover a horizon and fit together. They do if there are no faults."""
    if horizon is None:
        raise InputError.at("query", "give the horizon's start, period_minutes and periods")
    return agent.readiness(horizon)


@router.get("/status")
def get_status(agent: TheAgent) -> Status:
    """Whether the inputs fit together, and why the coordinator's requests were refused."""
    return agent.status()
