"""Whether any dispatch of the whole interconnection carries one period's posted tie flows."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from tieline.errors import InfeasibleError
from tieline.lp import LinearProgram
from tieline_agent.model.demand import demand_mw
from tieline_study.audit.checks import TOLERANCE_MW
from tieline_study.audit.power_flow import placement
from tieline_study.case.data import CaseData

TOLERANCE_RAD = 1e-5
"""About TOLERANCE_MW across a line of 0.1 per unit."""


class Judge:
    """A DC model in angle form, for networks with no HVDC link.

    It leaves out the ramps, so that each period stands alone and no fault is counted twice.
    """

    def __init__(self, case: CaseData) -> None:
        self._case, self._demand_mw = case, demand_mw(case.network, case.forecast)
        network, lines = case.network, case.network.branches
        leaving = placement(network, (line.from_bus for line in lines))
        incidence = leaving - placement(network, (line.to_bus for line in lines))
        b = np.array([network.base_mva / (line.reactance_pu * line.tap) for line in lines])
        self._shift_mw = b * [line.shift_rad for line in lines]
        self._rows = sparse.block_array(
            [
                [placement(network, (unit.bus for unit in network.units)).T, -incidence.T, None],
                [None, -sparse.eye_array(len(lines)), sparse.diags_array(b) @ incidence],
            ]
        )

    def dispatchable(
        self,
        period: int,
        flow_mw: Mapping[str, float],
        angle_rad: Mapping[int, float] | None = None,
    ) -> bool:
        """With `angle_rad`, those buses must also have just these angles, as in (61)."""
        network, available = self._case.network, self._case.forecast.available_mw
        bounds = [
            (0.0, available[unit.id][period])
            if unit.id in available
            else (unit.min_mw, unit.max_mw)
            for unit in network.units
        ]
        for line in network.branches:
            rating = np.inf if line.rating_mw is None else line.rating_mw
            least, most = _near(flow_mw.get(line.id), TOLERANCE_MW)
            if least > rating or most < -rating:
                return False
            bounds.append((max(least, -rating), min(most, rating)))
        bounds += [_near((angle_rad or {}).get(bus.id), TOLERANCE_RAD) for bus in network.buses]
        lp, targets = LinearProgram(), np.append(self._demand_mw[period], self._shift_mw)
        lp.add_columns(0.0, *np.transpose(bounds))
        lp.add_rows(self._rows, targets, targets)
        try:
            lp.solve()
        except InfeasibleError:
            return False
        return True


def _near(value: float | None, tolerance: float) -> tuple[float, float]:
    return (-np.inf, np.inf) if value is None else (value - tolerance, value + tolerance)
