"""A DC power flow in angle form. It shares nothing with the agents' model, which it checks."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import InputError
from tieline.messages.grid import Network


@dataclass(frozen=True)
class PowerFlow:
    flow_mw: Floats
    """Period × branch, positive from the branch's first bus."""
    surplus_mw: Floats
    """Period × island: supply less demand. The flows hold only where it is zero."""
    island_buses: list[int]
    """The first bus of each island that any period has. It takes up the surplus."""


def placement(network: Network, buses: Iterable[int]) -> sparse.csr_array:
    """Item × bus, with a one at each item's bus."""
    position = {bus.id: column for column, bus in enumerate(network.buses)}
    return sparse.eye_array(len(position), format="csr")[[position[bus] for bus in buses], :]


def topologies(network: Network, in_service: Flags) -> Iterator[tuple[Flags, Flags, Network]]:
    """Each one's periods, its branches in service, and the network of those alone."""
    for live in np.unique(in_service, axis=0):
        left = network.model_copy(update={"branches": list(compress(network.branches, live))})
        yield (in_service == live).all(axis=1), live, left


def power_flow(
    network: Network, injection_mw: Floats, in_service: Flags | None = None
) -> PowerFlow:
    """`in_service` is period × branch. Each period is solved on its own branches alone."""
    if in_service is None or in_service.all():
        return _solved(network, injection_mw)
    flow_mw, surplus_mw = np.zeros(in_service.shape), dict[int, Floats]()
    for periods, live, left in topologies(network, in_service):
        part = _solved(left, injection_mw[periods])
        flow_mw[np.ix_(periods, live)] = part.flow_mw
        for bus, mw in zip(part.island_buses, part.surplus_mw.T, strict=True):
            surplus_mw.setdefault(bus, np.zeros(len(periods)))[periods] = mw
    return PowerFlow(flow_mw, np.column_stack(list(surplus_mw.values())), list(surplus_mw))


def _solved(network: Network, injection_mw: Floats) -> PowerFlow:
    solver = Solver(network)
    surplus = np.zeros((len(injection_mw), len(solver.references)))
    np.add.at(surplus.T, solver.island, injection_mw.T)
    first_buses = [network.buses[row].id for row in solver.references]
    return PowerFlow(solver.flows_mw(injection_mw), surplus, first_buses)


class Solver:
    """Solves Aᵀf = injection, with f = b (Aθ − shift).

    Buses that couplers join are solved as one. The couplers then carry what is left at each.
    """

    def __init__(self, network: Network) -> None:
        branches, base = network.branches, network.base_mva
        self._leaving = placement(network, (branch.from_bus for branch in branches))
        self._arriving = placement(network, (branch.to_bus for branch in branches))
        self._incidence = self._leaving - self._arriving
        self._shift = np.array([branch.shift_rad for branch in branches])
        self._is_coupler = np.array([one.is_coupler for one in branches], dtype=bool)
        weights = [
            b.loop_weight if b.is_coupler else base / (b.reactance_pu * b.tap) for b in branches
        ]
        self._join(np.array(weights))

    def without(self, branch: int) -> "Solver":
        """The branch keeps its place, and carries nothing."""
        other, weights = copy(self), self._weights.copy()
        weights[branch] = 0
        other._join(weights)
        return other

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """Period × branch, for period × bus injections."""
        shift_mw = self._weights * self._shift
        return self._added_mw(injection_mw + shift_mw @ self._incidence) - shift_mw

    def transfers(self, branches: Ints) -> Floats:
        """Given branch × branch: the flows that a MW from its first bus to its second adds."""
        return self._added_mw(self._incidence[branches].toarray())

    def _join(self, weights: Floats) -> None:
        self._weights, self.island = weights, self._parts(weights != 0)
        self.references = np.unique(self.island, return_index=True)[1]
        """The first bus of each island."""
        coupling = weights * self._is_coupler
        node = self._parts(coupling != 0) if coupling.any() else np.arange(len(self.island))
        self._merging = sparse.eye_array(node.max() + 1, format="csr")[node, :]
        between = self._incidence @ self._merging
        self._lines = _Circuit(between, weights - coupling, node[self.references])
        firsts = np.unique(node, return_index=True)[1]
        self._couplers = _Circuit(self._incidence, coupling, firsts) if coupling.any() else None

    def _parts(self, live: Flags) -> Ints:
        rows = np.flatnonzero(live)
        return connected_components(self._leaving[rows].T @ self._arriving[rows], directed=False)[1]

    def _added_mw(self, injection_mw: Floats) -> Floats:
        flows_mw = self._lines.flows_mw(injection_mw @ self._merging)
        if self._couplers:
            flows_mw += self._couplers.flows_mw(injection_mw - flows_mw @ self._incidence)
        return flows_mw


@dataclass
class _Circuit:
    """Each flow is its weight times a difference of potentials. The references take up the rest."""

    incidence: Any
    weights: Floats
    references: Ints

    def flows_mw(self, injection_mw: Floats) -> Floats:
        potentials = np.zeros(injection_mw.shape)
        if (free := self._free).size:
            potentials[:, free] = self._factors.solve(injection_mw[:, free].T).T
        flows_mw: Floats = self.weights * (potentials @ self.incidence.T)
        return flows_mw

    @cached_property
    def _free(self) -> Ints:
        return np.setdiff1d(np.arange(self.incidence.shape[1]), self.references)

    @cached_property
    def _factors(self) -> Any:
        reduced = self.incidence[:, self._free]
        try:
            return splu((reduced.T @ sparse.diags_array(self.weights) @ reduced).tocsc())
        except RuntimeError:
            cause = "negative reactances cancel positive ones, so the flows are not determined"
            raise InputError.at("network", cause) from None
