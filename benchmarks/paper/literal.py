"""The paper's coordination (51)-(59), word for word: none of our repairs."""

from dataclasses import dataclass

import numpy as np

from tieline.arrays import Floats, Ints
from tieline.errors import InfeasibleError
from tieline.lp import LinearProgram
from tieline.messages.ties import Tie
from tieline_agent.method.grouped.region import grouped_region
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_study.case.data import CaseData
from tieline_study.case.split import RegionInputs, split


@dataclass(frozen=True)
class Posted:
    """One period of a schedule."""

    flow_mw: dict[str, float]
    angle_rad: dict[int, float]
    """By bus: the border buses, and each region's reference bus at zero."""


def coordinate_literally(case: CaseData) -> list[Posted | None]:
    """Each period's schedule, or None where the LP has no solution. All ties must be AC."""
    parts = split(case)
    regions = {name: _Published(name, own, parts.ties) for name, own in parts.regions.items()}
    return [_period(regions, parts.ties, one) for one in range(case.forecast.horizon.periods)]


class _Published:
    """The levels (19)-(23), and vertices in (P̃, z) with whatever angles the search left them."""

    def __init__(self, name: str, own: RegionInputs, ties: list[Tie]) -> None:
        self.name = name
        self.ties = [tie for tie in ties if name in (tie.from_region, tie.to_region)]
        self._region = Region(own.network, own.border, own.forecast)
        self._system = System(self._region, name, self.ties)
        self._found = grouped_region(self._system, levels="widest")
        self.buses = [self._region.tie_ends[tie.id].bus for tie in self.ties]
        firsts = np.unique(self._region.grid.island, return_index=True)[1]
        self.references = [own.network.buses[row].id for row in firsts]

    def add_to(self, lp: LinearProgram, flows: dict[str, Ints], period: int) -> Ints:
        """Add (53)-(59), and return the columns of the border angles."""
        found, piece = self._found, self._found.envelopes[0][period]
        vertices = piece.polytope.vertices
        weights = lp.add_columns(vertices[:, -1], 0.0, 1.0)
        imports = lp.add_columns(0.0, found.least_import_mw[period], found.most_import_mw[period])
        angles = lp.add_columns(np.zeros(len(self.ties)), -np.pi, np.pi)
        lp.add_sums([(1.0, weight) for weight in weights], 1.0, 1.0)
        for tie, column in zip(self.ties, imports, strict=True):
            lp.add_sums([(-1.0, column), (tie.import_terms(self.name)[0], flows[tie.id])], 0, 0)
        column_of = {tie.id: column for tie, column in zip(self.ties, imports, strict=True)}
        for group, total_mw in zip(found.groups, vertices[:, :-1].T, strict=True):
            members = [(-1.0, column_of[tie]) for tie in group]
            lp.add_sums([*zip(total_mw, weights, strict=True), *members], 0, 0)
        at_vertices = self._angles_rad(piece.states, period)
        lp.add_sums([*zip(at_vertices, weights, strict=True), (-1.0, angles)], 0, 0)
        return angles

    def _angles_rad(self, states: Floats, period: int) -> Floats:
        """Vertex × tie, by (4): the reference bus is at zero."""
        region, imports = self._region, self._system.imports
        border = region.grid.at_buses(self.buses)
        supply = states[:, : imports.start] @ region.injection.T + states[:, imports] @ border.T
        return region.grid.angles_rad(supply - region.demand_mw[period]) @ border


def _period(regions: dict[str, _Published], ties: list[Tie], period: int) -> Posted | None:
    lp = LinearProgram()
    flows = {tie.id: lp.add_columns(0.0, *tie.flow_limits_mw) for tie in ties}
    angles = {name: region.add_to(lp, flows, period) for name, region in regions.items()}
    for tie in ties:
        ends = tie.from_region, tie.to_region
        near, far = (angles[name][regions[name].ties.index(tie)] for name in ends)
        b = tie.susceptance_mw_per_rad
        shift_mw = b * tie.shift_rad
        lp.add_sums([(b, near), (-b, far), (-1.0, flows[tie.id])], shift_mw, shift_mw)
    try:
        values = lp.solve().values
    except InfeasibleError:
        return None
    posted: dict[int, float] = {}
    for name, region in regions.items():
        posted |= dict.fromkeys(region.references, 0.0)
        posted |= zip(region.buses, values[angles[name]].tolist(), strict=True)
    return Posted({tie: float(values[column]) for tie, column in flows.items()}, posted)
