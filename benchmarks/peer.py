"""The peer: a case solved centrally by PyPSA with HiGHS.

`python -m benchmarks.peer CASE METHOD CAP_S` prints one line of JSON. Its time covers building and
solving the model, and not the imports or the reading of the case.
"""

import json
import logging
import math
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from tieline.graphs import bridges
from tieline.messages.grid import Branch
from tieline_agent.model.demand import demand_mw
from tieline_agent.model.fleet import Fleet
from tieline_agent.model.grid import Grid
from tieline_agent.model.limits.ramp import Ramp
from tieline_agent.model.region import Region
from tieline_study.case.contingencies import NO_BORDER
from tieline_study.case.data import CaseData, read_case_data

_UNRATED_MW = 1e6


def solve(case: CaseData, method: str, cap_s: float) -> dict[str, Any]:
    """The time, and the least curtailment, which is None unless HiGHS reached the optimum."""
    fleet, demand = Fleet(case.network.units, case.forecast), demand_mw(case.network, case.forecast)
    began = time.perf_counter()
    model = pypsa.Network(snapshots=range(len(demand)))
    buses = [str(bus.id) for bus in case.network.buses]
    model.add("Bus", buses)
    model.add("Load", buses, bus=buses, p_set=pd.DataFrame(demand, columns=buses))
    _add_lines(model, case)
    _add_units(model, case, fleet)
    options = {"solver": method, "time_limit": cap_s, "output_flag": False}
    optimise = model.optimize
    if case.contingencies.any:
        optimise = partial(optimise.optimize_security_constrained, branch_outages=_covered(case))
    _, condition = optimise(solver_name="highs", solver_options=options)
    solve_s, curtailment_mwh = time.perf_counter() - began, None
    if condition == "optimal":
        curtailed_mw = fleet.curtailment_mw(model.generators_t.p[fleet.ids].to_numpy())
        curtailment_mwh = float(curtailed_mw.sum()) * case.forecast.horizon.period_hours
    return {"solve_s": solve_s, "condition": condition, "curtailment_mwh": curtailment_mwh}


def _covered(case: CaseData) -> pd.Index:
    """PyPSA cannot take a loss that splits the system."""
    grid, listed = Grid(case.network), case.contingencies
    pairs = zip(grid.branch_ids, bridges(len(grid.position), grid.ends), strict=True)
    return pd.Index(
        [id for id, splits in pairs if not splits and (listed.all or id in listed.branches)]
    )


def _add_lines(model: Any, case: CaseData) -> None:
    lines, links = case.network.branches, case.network.links
    if any(one.shift_rad for one in lines) or any(one.loss_mw or one.loss_share for one in links):
        raise ValueError("the peer's model has no phase shifters and no losses")
    model.add(
        "Line",
        [line.id for line in lines],
        bus0=[str(line.from_bus) for line in lines],
        bus1=[str(line.to_bus) for line in lines],
        x=[line.reactance_pu * line.tap / case.network.base_mva for line in lines],
        s_nom=[min(_UNRATED_MW, _limit_mw(line, case)) for line in lines],
    )
    for link in links:
        ends = {"bus0": str(link.from_bus), "bus1": str(link.to_bus)}
        model.add("Link", link.id, **ends, p_nom=link.max_mw, p_min_pu=link.min_mw / link.max_mw)


def _limit_mw(line: Branch, case: CaseData) -> float:
    """PyPSA has one limit before and after a loss. With contingencies, it gets the higher."""
    if case.contingencies.any or line.rating_mw is None:
        return line.limit_after_loss_mw()
    return line.rating_mw


def _add_units(model: Any, case: CaseData, fleet: Fleet) -> None:
    size_mw = fleet.max_mw.max(axis=0).clip(min=1)
    ramp = Ramp.of(Region(case.network, NO_BORDER, case.forecast))
    up, down = (
        np.where(np.isfinite(ramp_mw), ramp_mw / size_mw, math.nan)
        for ramp_mw in (ramp.up_mw[1], ramp.down_mw[1])
    )
    model.add(
        "Generator",
        fleet.ids,
        bus=[str(unit.bus) for unit in case.network.units],
        p_nom=size_mw,
        p_min_pu=pd.DataFrame(fleet.min_mw / size_mw, columns=fleet.ids),
        p_max_pu=pd.DataFrame(fleet.max_mw / size_mw, columns=fleet.ids),
        ramp_limit_up=up,
        ramp_limit_down=down,
        marginal_cost=np.where(fleet.renewable, -1.0, 0.0),
    )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    folder, solver, cap = sys.argv[1:]
    print(json.dumps(solve(read_case_data(Path(folder)), solver, float(cap))))
