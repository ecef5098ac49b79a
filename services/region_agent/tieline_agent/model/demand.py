"""Spread a load forecast over a network's buses."""

from datetime import UTC, datetime

import numpy as np

from tieline.arrays import Floats
from tieline.errors import Fault, InputError
from tieline.messages.grid import Forecast, Network
from tieline.messages.horizon import Horizon
from tieline_agent.model.columns import totals_of

ANY_HOUR = Horizon(start=datetime(2000, 1, 1, tzinfo=UTC), period_minutes=60, periods=1)
"""The horizon of a network that comes with no time series, and so has its own loads."""


def demand_mw(network: Network, forecast: Forecast, place: str = "load forecast") -> Floats:
    """Demand as period × bus, shunts included.

    A total is spread in proportion to its buses' `load_mw`. A bus with a series of its own then
    takes that in place of its share, whatever the order of the series. So does a load with a
    series, in place of its share of its bus.
    """
    nominal = np.array([bus.load_mw for bus in network.buses])
    totals = np.array([totals_of(bus) for bus in network.buses])
    position = {str(bus.id): row for row, bus in enumerate(network.buses)}
    demand = np.tile(nominal, (forecast.horizon.periods, 1))
    faults, covered = [], np.zeros(len(nominal), dtype=bool)
    loads = {one.id: (row, one.mw) for row, bus in enumerate(network.buses) for one in bus.loads}
    for name in sorted(forecast.load_mw.keys() - loads.keys(), key=lambda n: (n in position, n)):
        values, cause = forecast.load_mw[name], None
        if name in position:
            demand[:, position[name]] = values
            continue
        if not (inside := (totals == name).any(axis=1)).any():
            cause = "the network has no such bus or area"
        elif (inside & covered).any():
            cause = "some of its buses are in another total too; give areas or regions, not both"
        elif abs(total := nominal[inside].sum()) > 1e-9:
            demand[:, inside] = np.outer(values, nominal[inside] / total)
        elif any(values):
            cause = "its buses' loads sum to zero, so the total cannot be spread; give them by bus"
        covered |= inside
        faults += [Fault(f"{place}, {name}", cause)] if cause else []
    if faults:
        raise InputError(faults)
    shared = demand.copy() if loads else demand
    for name in sorted(forecast.load_mw.keys() & loads.keys()):
        row, own_mw = loads[name]
        share_mw = shared[:, row] * (own_mw / nominal[row]) if nominal[row] else own_mw
        demand[:, row] += np.array(forecast.load_mw[name]) - share_mw
    return demand + np.array([bus.shunt_mw for bus in network.buses])
