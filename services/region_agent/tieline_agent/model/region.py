"""An operator's inputs, checked against each other and turned into arrays."""

import numpy as np
from scipy import sparse

from tieline.errors import Fault, InputError
from tieline.messages.grid import Border, Forecast, Network
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.fleet import Fleet
from tieline_agent.model.grid import Grid
from tieline_agent.model.size import require_bounded


class Region:
    """One region over one horizon. Raises InputError with all the faults between its inputs."""

    def __init__(self, network: Network, border: Border, forecast: Forecast) -> None:
        require_bounded(network, border, forecast.horizon.periods)
        self.horizon = forecast.horizon
        self.tie_ends = {tie.id: tie for tie in border.ties}
        self.links = network.links
        buses = {bus.id for bus in network.buses}
        faults = [
            Fault(f"ties, {tie.id}", f"the network has no bus {tie.bus}")
            for tie in border.ties
            if tie.bus not in buses
        ]
        try:
            self.forecast = by_id(network, forecast)
            demand = demand_mw(network, self.forecast)
        except InputError as error:
            faults += error.faults
        if faults:
            raise InputError(faults)
        self.network, self.grid = network, Grid(network)
        self.fleet = Fleet(network.units, self.forecast)

        arriving = self.grid.at_buses([link.to_bus for link in self.links])
        leaving = self.grid.at_buses([link.from_bus for link in self.links])
        kept = np.array([1 - link.loss_share for link in self.links])
        units = self.grid.at_buses([unit.bus for unit in network.units])
        self.injection = sparse.hstack([units, arriving.multiply(kept[None, :]) - leaving], "csr")
        """Bus × control: the MW injected per MW of each unit's output, then each link's flow."""
        self.demand_mw = demand + arriving @ np.array([link.loss_mw for link in self.links])
        """Period × bus, with shunts and the links' fixed losses."""
