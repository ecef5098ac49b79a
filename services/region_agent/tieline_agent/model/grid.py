"""The DC power flow of a region's own branches, from one sparse factorisation."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tieline.arrays import Floats, Ints
from tieline.errors import InputError
from tieline.messages.grid import Network


class Grid:
    """flow = susceptance × (θ_from − θ_to − shift), with θ = 0 at each island's first bus."""

    def __init__(self, network: Network) -> None:
        branches = network.branches
        self.position = {bus.id: row for row, bus in enumerate(network.buses)}
        self.branch_ids = [branch.id for branch in branches]
        self.rating_mw = np.array(
            [np.inf if b.rating_mw is None else b.rating_mw for b in branches]
        )
        susceptance = np.array([network.base_mva / (b.reactance_pu * b.tap) for b in branches])
        incidence = (
            self.at_buses([branch.from_bus for branch in branches])
            - self.at_buses([branch.to_bus for branch in branches])
        ).T
        self._to_flow = sparse.csr_array(incidence.multiply(susceptance[:, None]))
        self._shift_flow_mw = -susceptance * np.array([branch.shift_rad for branch in branches])
        self._shift_injection_mw = -(incidence.T @ self._shift_flow_mw)
        self.island: Ints
        self.islands, self.island = connected_components(abs(incidence.T) @ abs(incidence))
        references = np.unique(self.island, return_index=True)[1]
        self._free = np.delete(np.arange(len(self.position)), references)
        self._admittance = sparse.csc_array(
            (incidence.T @ self._to_flow)[self._free][:, self._free]
        )
        self._factor  # noqa: B018  (a singular network is reported here, not at first use)

    def __getstate__(self) -> dict[str, Any]:
        """A factorisation cannot be pickled; a worker makes its own."""
        return {name: value for name, value in vars(self).items() if name != "_factor"}

    @cached_property
    def _factor(self) -> Any:
        try:
            return splu(self._admittance, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        except RuntimeError:
            cause = "positive and negative reactances cancel, so the power flow has no solution"
            raise InputError.at("network", cause) from None

    def at_buses(self, bus_ids: list[int]) -> Any:
        """The sparse bus × device matrix that puts each device's MW on its bus."""
        rows, count = [self.position[bus] for bus in bus_ids], len(bus_ids)
        entries = np.ones(count), (np.array(rows, dtype=int), np.arange(count))
        return sparse.csr_array(entries, (len(self.position), count))

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """Case × bus angles for case × bus injections."""
        return self._solve((injection_mw + self._shift_injection_mw).T).T

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """Case × branch flows for case × bus injections."""
        flows: Floats = (self._to_flow @ self.angles_rad(injection_mw).T).T + self._shift_flow_mw
        return flows

    def flow_response(self, branches: Ints) -> Floats:
        """These branches' PTDF rows: MW of flow per MW injected at each bus."""
        return self.angle_response(self._to_flow[branches])

    def flows_per_mw(self, injections: Floats) -> Floats:
        """Branch × case: the flows that each column of bus injections adds."""
        return self._to_flow @ self._solve(injections)

    def angle_response(self, weights: Any) -> Floats:
        """How each sparse row of weights · θ changes per MW injected at each bus."""
        return self._solve(weights.toarray().T).T

    def _solve(self, right: Floats) -> Floats:
        solved = np.zeros(right.shape)
        if len(self._free) and right.size:
            solved[self._free] = self._factor.solve(right[self._free])
        return solved
