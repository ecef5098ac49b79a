"""`tieline central`."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tieline.errors import InfeasibleError
from tieline_cli.commands.arguments import (
    CaseFolder,
    CurtailmentPrice,
    Kind,
    ObjectiveKind,
    OptionalOutFolder,
    read_objective,
)
from tieline_cli.output.terminal import figure, say

if TYPE_CHECKING:
    from tieline_agent.readers.dialect import Dialect


def central(
    case: CaseFolder,
    out: OptionalOutFolder = None,
    objective: ObjectiveKind = Kind.CURTAILMENT,
    curtailment_price: CurtailmentPrice = None,
    dialect: "Dialect | None" = None,
) -> None:
    """Solve a case centrally, for comparison.

    This is the best that one operator who sees everything could do.
    """
    from tieline_study.scheduling.failures import NoScheduleError
    from tieline_study.scheduling.progress import show_caveats, warn
    from tieline_study.result.folder import prepare, write_audited
    from tieline_study.case.data import read_case
    from tieline_study.scheduling.central import isolated, solve_central
    from tieline_study.result.summary import Summary, total

    goal = read_objective(objective, curtailment_price)
    whole = read_case(case, dialect)
    if out is not None:
        prepare(out)
    for note in whole.notes:
        warn(note)
    with _ending_at_once_on_ctrl_c():
        began = time.monotonic()
        try:
            best = solve_central(whole, goal)
        except InfeasibleError as error:
            raise NoScheduleError(f"even in the system as a whole, {error}") from None
        solving_s = time.monotonic() - began
        alone = isolated(whole, goal) or []
    costed = goal.kind == "cost"
    alone_mwh = total(one.curtailment_mwh for one in alone)
    alone_cost = total(one.cost for one in alone) if costed else None
    say(f"Central optimum: {_described(best.curtailment_mwh, best.cost if costed else None)}")
    say(f"With ties open: {_described(alone_mwh, alone_cost)}")
    show_caveats(best.cost_error if costed else None, best.hvdc)
    for warning in best.warnings:
        warn(warning)
    if out is not None:
        summary = Summary(
            curtailment_mwh=best.curtailment_mwh,
            promised_curtailment_mwh=best.curtailment_mwh,
            isolated_curtailment_mwh=alone_mwh,
            objective=goal,
            cost=best.cost,
            promised_cost=best.cost if costed else None,
            isolated_cost=alone_cost,
            cost_error=best.cost_error,
            exchanges=0,
            hvdc=best.hvdc,
            regions={},
            warnings=best.warnings,
            timings_s={"solving": round(solving_s, 3)},
        )
        write_audited(out, whole, {"central": best}, {}, summary)
        say(f"The audited result is in {out}")


def _described(curtailment_mwh: float | None, cost: float | None) -> str:
    unit = "" if curtailment_mwh is None else " MWh curtailed"
    return (
        figure(curtailment_mwh) + unit + ("" if cost is None else f", at a cost of {figure(cost)}")
    )


@contextmanager
def _ending_at_once_on_ctrl_c() -> Iterator[None]:
    """Python would wait for the solver to return, and there is nothing to clean up."""
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
