"""Runs that withstand the loss of any branch: their quality, their time, and the screening.

`python -m benchmarks.security PERCENT` screens one large region, and prints a line of JSON.
"""

import json
import sys
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial

from benchmarks import schedules
from benchmarks.bench import COMMAND_CAP_S, Bench
from benchmarks.cases import NAMED, Built, areas, rts, with_contingencies
from benchmarks.families import drawn
from benchmarks.measure import measure
from tieline_agent.model.limits.branch_rating import BranchRating
from tieline_agent.model.region import Region
from tieline_agent.model.security.secured import secured_alone
from tieline_agent.model.system import System
from tieline_study.case.contingencies import NO_BORDER

PERCENT = 125
FAMILIES = ("24_ieee_rts", "39_epri", "73_ieee_rts", "179_goc", "ring-200_activ")
"""Those of which many draws have a dispatch that withstands every loss."""
DAYS = [date(2020, 1, 9) + timedelta(days=36 * step) for step in range(10)]
SCREENED = "3120sp_k"

SECURED: dict[str, tuple[str, Callable[[Built], Built]]] = {
    "rts-n1": ("rts-jan11", with_contingencies),
    "eight-n1": (
        "eight-regions",
        partial(with_contingencies, percent=PERCENT, raised={"L183": 101, "L358": 194}),
    ),
}
"""Each with the named case that it is made from. Two branches need more for any dispatch at all."""


def named(bench: Bench) -> None:
    """Beside the same case on the intact grid and, for the small one, beside PyPSA."""
    for name, (plain, secure) in SECURED.items():
        with bench.row("with contingencies", case=name) as row:
            case = bench.folder(name, partial(secure, NAMED[plain]()))
            run, intact = bench.tieline("run", case), bench.tieline("run", bench.folder(plain))
            row |= schedules.quality(run, bench.tieline("central", case), bench.available_mwh(case))
            row |= {**schedules.effort(run), "to_intact": run.wall_s / intact.wall_s}
            if name == "rts-n1" and (peer := bench.peer(case)):
                row |= {"peer_solve_s": peer.solve_s, "peer_mwh": peer.curtailment_mwh}
                row |= {"stages_s": run.stages_s, "stages_to_peer": run.stages_s / peer.solve_s}
                row |= {"peer_wall_s": peer.wall_s, "wall_to_peer": run.wall_s / peer.wall_s}
    for percent in (PERCENT, 100):
        with bench.row("screening", network=SCREENED, emergency_percent=percent) as row:
            took = measure([sys.executable, "-m", __name__, str(percent)], COMMAND_CAP_S)
            row |= {**json.loads(took.output), "peak_mb": took.peak_mb}


def families(bench: Bench) -> None:
    """Drawn cases, and days of RTS-GMLC with its own emergency ratings."""
    schedules.draws(bench, FAMILIES, "n1", lambda *draw: with_contingencies(drawn(*draw), PERCENT))
    schedules.days(bench, DAYS, "n1", lambda day: with_contingencies(rts(day)))


def screen(percent: float) -> dict[str, float]:
    """The whole network as one region, over a day."""
    case = with_contingencies(areas(SCREENED, [1.0], plants=12, seed=1), percent).case
    region = Region(case.network, NO_BORDER, case.forecast, listed=case.contingencies)
    system, began = System(region), time.perf_counter()
    monitored = secured_alone(region, system).for_vertices([]).limit(BranchRating).count
    sizes = {"buses": len(case.network.buses), "branches": len(case.network.branches)}
    return {**sizes, "monitored_flows": monitored, "screening_s": time.perf_counter() - began}


if __name__ == "__main__":
    print(json.dumps(screen(float(sys.argv[1]))))
