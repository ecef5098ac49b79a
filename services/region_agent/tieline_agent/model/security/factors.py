"""How the loss of one line moves the flows on all others, with the rest of the grid attached."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tieline.arrays import Flags, Floats, Ints
from tieline.errors import InputError
from tieline.graphs import bridges
from tieline.messages.shifts import Layout
from tieline.stopping import stop_if_asked
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.security.lines import AT_ONCE, Lines
from tieline_agent.model.system import System

NO_PATH = 1e-13
"""With less of a transfer on other paths than this, their reactances cancel."""


class Losses(NamedTuple):
    """Some of the covered losses, per MW that the lost line carried."""

    numbers: Ints
    factors: Floats
    """Line × loss: the flow that each line gains."""
    angle_rad: Floats
    """Tie × loss: the move of the border angles that would have this effect outside."""


class Factors:
    """In one period's topology.

    A MW that is sent across branch k, with the imports held, moves the border angles by e. The
    imports then change by −G e. With H the flows that both cause, the factors are H / (1 − H[k]).
    The loss of tie j changes the imports by −G[:, j] / G[j, j].
    """

    def __init__(self, system: System, lines: Lines, layout: Layout, period: int) -> None:
        self._system, self._lines, self._topology = system, lines, system.topologies.at(period)
        self.import_response = np.reshape(layout.import_response, (len(system.ties),) * 2)
        on_branches = system.limit(BranchRating).flows_per_mw(system.imports, period)
        self.per_import = np.vstack([on_branches, np.eye(len(system.ties))])
        """Line × tie: the flows that imports add, as long as they balance in each island."""
        live = lines.in_service[period]
        self.splitting: Flags = self._bridges(layout, live)[lines.listed]
        """By number."""
        self.covered: Flags = live[lines.listed] & ~self.splitting

    def losses(self) -> Iterator[Losses]:
        """All that are covered, a few at a time."""
        numbers, branches = np.flatnonzero(self.covered), self._lines.branches
        each = max(1, AT_ONCE // max(len(self._lines.ids), len(self._system.grid.position)))
        are_ties = self._lines.listed[numbers] >= branches
        for alike, effect in (
            (numbers[~are_ties], self._of_branches),
            (numbers[are_ties], self._of_ties),
        ):
            for first in range(0, len(alike), each):
                stop_if_asked()
                lost = self._lines.listed[some := alike[first : first + each]]
                factors, angle_rad = effect(lost)
                factors[lost, np.arange(len(lost))] = -1
                yield Losses(some, factors, angle_rad)

    def _of_branches(self, lost: Ints) -> tuple[Floats, Floats]:
        grid, is_ac = self._topology.grid, self._system.stiffness[:, None] > 0
        caused = grid.across(lost)
        at_ties = self._system.at_border.T @ caused.angle_rad
        angle_rad = is_ac * (at_ties - at_ties[self._topology.reference])
        moved = self.per_import @ (-self.import_response @ angle_rad)
        moved[: self._lines.branches] += caused.flow_mw
        elsewhere = self._checked(caused.sent_mw - moved[lost, np.arange(len(lost))], lost)
        return moved / elsewhere, angle_rad / elsewhere

    def _of_ties(self, lost: Ints) -> tuple[Floats, Floats]:
        ties = lost - self._lines.branches
        per_rad = self._checked(self.import_response[ties, ties], lost)
        angle_rad = np.eye(len(self._system.ties))[:, ties] / per_rad
        return self.per_import @ (-self.import_response @ angle_rad), angle_rad

    def _checked(self, divisors: Floats, lost: Ints) -> Floats:
        for line in lost[~(abs(divisors) > NO_PATH)]:
            cause = "after its loss the reactances cancel, and the flows are not determined"
            raise InputError.at(f"contingencies, {self._lines.ids[line]}", cause)
        return divisors

    def _bridges(self, layout: Layout, live: Flags) -> Flags:
        """By line. Each connected part of the outside is one further bus."""
        system, buses = self._system, len(self._system.grid.position)
        part = {tie: at for at, ties in enumerate(layout.joined_outside) for tie in ties}
        loose = len(layout.joined_outside)
        near = (system.at_border.T @ np.arange(buses)).astype(int)
        far = [buses + part.get(tie.id, loose + at) for at, tie in enumerate(system.ties)]
        ends = np.vstack([system.grid.ends, np.column_stack([near, far]).astype(int)])
        found = np.zeros(len(live), dtype=bool)
        found[live] = bridges(buses + loose + len(system.ties), ends[live])
        return found
