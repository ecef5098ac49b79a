"""An operator's inputs, checked against each other and turned into arrays."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from tieline.arrays import Floats, distinct
from tieline.errors import Fault, InputError
from tieline.messages.contingencies import NO_CONTINGENCIES, Contingencies
from tieline.messages.grid import Border, Branch, Forecast, Link, Network
from tieline.messages.outages import ElementKind, Outage
from tieline.outages import limits_mw, of_kind
from tieline_agent.model import contingencies
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.fleet import Fleet, with_all_renewables
from tieline_agent.model.grid import Grid
from tieline_agent.model.outages import resolved
from tieline_agent.model.size import require_bounded
from tieline_agent.model.storage import Storage
from tieline_agent.model.surroundings import NOTHING_AROUND, Surroundings


class Region:
    """One region over one horizon. Raises InputError with all the faults between its inputs."""

    def __init__(
        self,
        network: Network,
        border: Border,
        forecast: Forecast,
        outages: Sequence[Outage] = (),
        around: Surroundings = NOTHING_AROUND,
        listed: Contingencies = NO_CONTINGENCIES,
    ) -> None:
        require_bounded(network, border, forecast.horizon.periods)
        self.horizon, self.around = forecast.horizon, around
        self.scheduled = self.horizon.part(0, self.horizon.periods - around.ahead)
        """The horizon without the periods that are only looked ahead to."""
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
            self.forecast = with_all_renewables(network.units, by_id(network, forecast))
            demand = demand_mw(network, self.forecast)
        except InputError as error:
            faults += error.faults
        try:
            self.outages = resolved(outages, network, border)
        except InputError as error:
            faults += error.faults
        try:
            self.contingencies = contingencies.resolved(listed, network, border)
        except InputError as error:
            faults += error.faults
        if faults:
            raise InputError(faults)

        residual_mw = demand.sum(axis=1) - np.sum(list(self.forecast.available_mw.values()), axis=0)
        given = self.forecast, self.outages
        self.storage = Storage(network.storage, len(network.units), *given, around, residual_mw)
        self.units = [*network.units, *self.storage.as_units()]
        """One for each column of the outputs."""
        self.network, self.fleet = network, Fleet(self.units, *given)
        columns = np.s_[:, self.storage.columns]
        self.fleet.min_mw[columns], self.fleet.max_mw[columns] = self.storage.bounds_mw()
        self.branch_limit_mw = self.limits_mw("branch", [one.id for one in network.branches])
        self.link_limit_mw = self.limits_mw("branch", [one.id for one in self.links])
        out = self.branch_limit_mw == 0
        outs, which = distinct(tuple(np.flatnonzero(row).tolist()) for row in out)
        grids = [Grid(network, one) for one in outs]
        self.grids = [grids[one] for one in which]
        """By period. Those with the same branches in service share one."""
        self.grid = grids[0]
        """For what is the same in all periods, such as the positions of buses and branches."""

        arriving = self.grid.at_buses([link.to_bus for link in self.links])
        leaving = self.grid.at_buses([link.from_bus for link in self.links])
        kept = np.array([1 - link.loss_share for link in self.links])
        units = self.grid.at_buses([unit.bus for unit in self.units])
        units.data[units.indices >= self.storage.spills.start] = 0  # They stay inside a store.
        self.injection = sparse.hstack([units, arriving.multiply(kept[None, :]) - leaving], "csr")
        """Bus × control: the MW injected per MW of each unit's output, then each link's flow."""
        self.link_loss_mw = (self.link_limit_mw > 0) * [link.loss_mw for link in self.links]
        """Period × link: the fixed losses."""
        self.demand_mw = demand + (arriving @ self.link_loss_mw.T).T
        """Period × bus, with shunts and those losses."""

    def limits_mw(self, kind: ElementKind, ids: Sequence[str]) -> Floats:
        """Period × element: the limits that outages set. Zero is out of service."""
        return limits_mw(of_kind(self.outages, kind), ids, self.horizon)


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
