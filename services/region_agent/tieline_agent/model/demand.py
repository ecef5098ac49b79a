"""Spread a load forecast over a network's buses."""

import numpy as np

from tieline.arrays import Floats
from tieline.errors import Fault, InputError
from tieline.messages.grid import Forecast, Network

AREA_PREFIX = "area:"


def demand_mw(network: Network, forecast: Forecast) -> Floats:
    """Demand as period × bus, shunts included.

    An area's total is spread in proportion to its buses' `load_mw`. A bus with a series of its
    own then takes that in place of its share, whatever the order of the series.
    """
    nominal = np.array([bus.load_mw for bus in network.buses])
    area = np.array([f"{AREA_PREFIX}{bus.area}" for bus in network.buses])
    position = {str(bus.id): row for row, bus in enumerate(network.buses)}
    demand = np.tile(nominal, (forecast.horizon.periods, 1))
    faults = []
    for name in sorted(forecast.load_mw, key=lambda name: name in position):
        values, place = forecast.load_mw[name], f"load forecast, {name}"
        if name in position:
            demand[:, position[name]] = values
        elif not (inside := area == name).any():
            faults.append(Fault(place, "the network has no such bus or area"))
        elif abs(total := nominal[inside].sum()) > 1e-9:
            demand[:, inside] = np.outer(values, nominal[inside] / total)
        elif any(values):
            cause = "its buses' loads sum to zero, so the total cannot be spread; give them by bus"
            faults.append(Fault(place, cause))
    if faults:
        raise InputError(faults)
    return demand + np.array([bus.shunt_mw for bus in network.buses])
