"""A forecast, summed up for its operator to look at."""

import numpy as np

from tieline.errors import NotFoundError
from tieline.messages.grid import Forecast, Network
from tieline.messages.status import ForecastTotals
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.fleet import renewable_mw
from tieline_agent.model.uploads import FIELDS


def totals(network: Network, given: Forecast, series: str | None) -> ForecastTotals:
    forecast = by_id(network, given)
    each = {
        f"{kind}:{name}": mw
        for kind, field in FIELDS.items()
        for name, mw in getattr(forecast, field).items()
    }
    if series is not None and series not in each:
        raise NotFoundError("the forecast has no such series")

    def total(columns: dict[str, list[float]]) -> list[float]:
        table = np.reshape(list(columns.values()), (-1, forecast.horizon.periods))
        return table.sum(axis=0).tolist()

    return ForecastTotals(
        horizon=forecast.horizon,
        load_mw=demand_mw(network, forecast).sum(axis=1).tolist(),
        renewables_mw=total(renewable_mw(network.units, forecast)),
        inflow_mw=total(forecast.inflow_mw),
        series=list(each),
        series_mw=None if series is None else each[series],
    )
