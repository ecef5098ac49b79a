"""The DC power flow of a region's own branches, from one sparse factorisation."""

from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import InputError
from tieline.graphs import bridges, components
from tieline.messages.grid import Network


class Disturbance(NamedTuple):
    """A column for each of several branches."""

    angle_rad: Floats
    """By bus."""
    flow_mw: Floats
    """By branch."""
    sent_mw: Floats
    """From the branch's first bus to its second."""


class Grid:
    """flow = susceptance × (θ_from − θ_to − shift), with θ = 0 at each island's first bus.

    Buses that couplers join have one angle, which is the unknown of the first of them. The unknown
    of each other one is a potential φ, with flow = weight × (φ_from − φ_to) on the couplers.
    """

    def __init__(self, network: Network, out_of_service: Collection[int] = ()) -> None:
        """Branches that are out, given by position, keep their places and carry nothing."""
        branches = network.branches
        self.position = {bus.id: row for row, bus in enumerate(network.buses)}
        self.branch_ids = [branch.id for branch in branches]
        ends = [(self.position[one.from_bus], self.position[one.to_bus]) for one in branches]
        self.ends: Ints = np.array(ends, dtype=int).reshape(-1, 2)
        self.rating_mw = np.array(
            [np.inf if b.rating_mw is None else b.rating_mw for b in branches]
        )
        self.in_service: Flags = np.ones(len(branches), dtype=bool)
        self.in_service[list(out_of_service)] = False
        self._coupling: Flags = self.in_service & np.array([b.is_coupler for b in branches], bool)
        susceptance = self.in_service * np.array(
            [0 if b.is_coupler else network.base_mva / (b.reactance_pu * b.tap) for b in branches]
        )
        incidence = (
            self.at_buses([branch.from_bus for branch in branches])
            - self.at_buses([branch.to_bus for branch in branches])
        ).T
        self.incidence = sparse.csr_array(incidence)
        """Branch × bus: one at its first bus, and minus one at its second."""
        self._per_rad = self._to_flow = sparse.csr_array(incidence.multiply(susceptance[:, None]))
        self._shift_flow_mw = -susceptance * np.array([branch.shift_rad for branch in branches])
        self._shift_injection_mw = -(incidence.T @ self._shift_flow_mw)
        self.island: Ints = components(len(self.position), self.ends[self.in_service])
        references = np.unique(self.island, return_index=True)[1]
        self.islands = len(references)
        self._leader: Ints = np.arange(len(self.position))
        """By bus: the one whose unknown is its angle."""
        if self._coupling.any():
            self._couple(np.array([branch.loop_weight for branch in branches]))
        self._free = np.delete(np.arange(len(self.position)), references)
        self._admittance = sparse.csc_array(
            (incidence.T @ self._to_flow)[self._free][:, self._free]
        )
        self._factor  # noqa: B018  (a singular network is reported here, not at first use)

    def _couple(self, weights: Floats) -> None:
        merged = components(len(self.position), self.ends[self._coupling])
        self._leader = np.unique(merged, return_index=True)[1][merged]
        follows = self._leader != np.arange(len(merged))
        per_potential = self.incidence.multiply((weights * self._coupling)[:, None])
        self._to_flow = sparse.csr_array(
            self._per_rad @ self._to_angle + per_potential.multiply(follows[None, :])
        )

    @property
    def _to_angle(self) -> Any:
        return sparse.eye_array(len(self._leader), format="csr")[self._leader]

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
        return self._solve((injection_mw + self._shift_injection_mw).T)[self._leader].T

    def flows_mw(self, injection_mw: Floats) -> Floats:
        """Case × branch flows for case × bus injections."""
        added_mw = self.flows_per_mw((injection_mw + self._shift_injection_mw).T)
        flows: Floats = added_mw.T + self._shift_flow_mw
        return flows

    def flow_response(self, branches: Ints) -> Floats:
        """These branches' PTDF rows: MW of flow per MW injected at each bus."""
        return self._response(self._to_flow[branches])

    def flows_per_mw(self, injections: Floats) -> Floats:
        """Branch × case: the flows that each column of bus injections adds."""
        flows_mw: Floats = self._to_flow @ self._solve(injections)
        return flows_mw

    def angle_response(self, weights: Any) -> Floats:
        """How each sparse row of weights · θ changes per MW injected at each bus."""
        return self._response(weights @ self._to_angle if self._coupling.any() else weights)

    def across(self, branches: Ints) -> Disturbance:
        """What stands in for the loss of each of these branches: a MW that is sent across it.

        A coupler would carry all of that, unless others join the same buses. So a radian is set
        between its ends instead.
        """
        is_set = self._lone_couplers[branches]
        set_rad = np.zeros((len(self.position), len(branches)))
        for column, lost in zip(np.flatnonzero(is_set), branches[is_set], strict=True):
            others = self._coupling & (np.arange(len(self.ends)) != lost)
            side = components(len(self.position), self.ends[others])
            set_rad[:, column] = side == side[self.ends[lost, 0]]
        injections, driven_mw = self.incidence[branches].toarray().T, 0.0
        if is_set.any():
            driven_mw = self._per_rad @ set_rad
            injections = np.where(is_set, -(self.incidence.T @ driven_mw), injections)
        solved = self._solve(injections)
        return Disturbance(
            solved[self._leader] + set_rad,
            self._to_flow @ solved + driven_mw,
            (~is_set).astype(float),
        )

    @cached_property
    def _lone_couplers(self) -> Flags:
        lone = np.zeros(len(self.ends), dtype=bool)
        if self._coupling.any():
            lone[self._coupling] = bridges(len(self.position), self.ends[self._coupling])
        return lone

    def _response(self, rows: Any) -> Floats:
        """Of rows · unknowns. Only couplers make the matrix differ from its transpose."""
        return self._solve(rows.toarray().T, "T" if self._coupling.any() else "N").T

    def _solve(self, right: Floats, transposed: str = "N") -> Floats:
        solved = np.zeros(right.shape)
        if len(self._free) and right.size:
            solved[self._free] = self._factor.solve(right[self._free], transposed)
        return solved
