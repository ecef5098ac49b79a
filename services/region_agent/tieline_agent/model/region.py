"""An operator's inputs, checked against each other and turned into arrays."""

import numpy as np
from scipy import sparse

from tieline.errors import Fault, InputError
from tieline.messages.grid import Border, Branch, Forecast, Link, Network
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
        faults += _ties_inside(network, border)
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


def _ties_inside(network: Network, border: Border) -> list[Fault]:
    """A whole system's file, given to one agent, would let it dispatch its neighbours' units.

    An id alone proves nothing, since MATPOWER's come from rows; so the line must also lead from the
    tie's bus into another area.
    """
    ends, region = (
        {tie.id: tie.bus for tie in border.ties},
        {b.id: b.region_name for b in network.buses},
    )
    lines: list[Branch | Link] = [*network.branches, *network.links]
    cause = "the network holds this tie and what lies beyond it; give only the region's own buses"
    return [
        Fault(f"ties, {line.id}", cause)
        for line in lines
        if ends.get(line.id) in (line.from_bus, line.to_bus)
        and region[line.from_bus] != region[line.to_bus]
    ]
