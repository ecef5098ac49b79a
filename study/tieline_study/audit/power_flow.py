"""A DC power flow in angle form. It shares nothing with the agents' model, which it checks."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tieline.arrays import Floats
from tieline.errors import InputError
from tieline.messages.grid import Network


@dataclass(frozen=True)
class PowerFlow:
    flow_mw: Floats
    """Period × branch, positive from the branch's first bus."""
    surplus_mw: Floats
    """Period × island: supply less demand. The flows hold only where it is zero."""
    island_buses: list[int]
    """The first bus of each island, which takes up the surplus."""


def placement(network: Network, buses: Iterable[int]) -> sparse.csr_array:
    """Item × bus, with a one at each item's bus."""
    position = {bus.id: column for column, bus in enumerate(network.buses)}
    return sparse.eye_array(len(position), format="csr")[[position[bus] for bus in buses], :]


def power_flow(network: Network, injection_mw: Floats) -> PowerFlow:
    """Solve Aᵀf = injection, with f = b (Aθ − shift), for injections given as period × bus."""
    branches = network.branches
    leaving = placement(network, (branch.from_bus for branch in branches))
    arriving = placement(network, (branch.to_bus for branch in branches))
    incidence = leaving - arriving
    susceptance = np.array([network.base_mva / (one.reactance_pu * one.tap) for one in branches])
    shift = np.array([branch.shift_rad for branch in branches])

    _, island = connected_components(leaving.T @ arriving, directed=False)
    references = np.unique(island, return_index=True)[1]
    free = np.setdiff1d(np.arange(len(island)), references)
    angles = np.zeros_like(injection_mw)
    if free.size:
        reduced = incidence[:, free]
        try:
            factors = splu((reduced.T @ sparse.diags_array(susceptance) @ reduced).tocsc())
        except RuntimeError:
            cause = "negative reactances cancel positive ones, so the flows are not determined"
            raise InputError.at("network", cause) from None
        driven = injection_mw[:, free] + (susceptance * shift) @ reduced
        angles[:, free] = factors.solve(driven.T).T
    surplus = np.zeros((len(injection_mw), len(references)))
    np.add.at(surplus.T, island, injection_mw.T)
    flows = susceptance * (angles @ incidence.T - shift)
    return PowerFlow(flows, surplus, [network.buses[row].id for row in references])
