"""`tieline central`."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tieline_cli.commands.arguments import (
    CaseFolder,
    CurtailmentPrice,
    Kind,
    ObjectiveKind,
    OptionalOutFolder,
    read_objective,
)
from tieline_cli.commands.bundles import AskedSecurity
from tieline_cli.output.terminal import say, warn

if TYPE_CHECKING:
    from tieline_agent.readers.dialect import Dialect


def central(
    security: AskedSecurity,
    case: CaseFolder,
    out: OptionalOutFolder = None,
    objective: ObjectiveKind = Kind.CURTAILMENT,
    curtailment_price: CurtailmentPrice = None,
    dialect: "Dialect | None" = None,
) -> None:
    """Solve a case centrally, for comparison.

    This is the best that one operator who sees everything could do.
    """
    from tieline_cli.output.result import show_central
    from tieline_study.case.data import read_case_data
    from tieline_study.result.folder import prepare
    from tieline_study.result.summary import security_in_words
    from tieline_study.scheduling.central import central_result

    goal = read_objective(objective, curtailment_price)
    whole = security().applied(read_case_data(case, dialect))
    if out is not None:
        prepare(out)
    for note in whole.notes:
        warn(note)
    with _ending_at_once_on_ctrl_c():
        result = central_result(whole, goal)
    show_central(result.summary)
    say(security_in_words(result.summary.contingencies))
    for warning in result.summary.warnings:
        warn(warning)
    if out is not None:
        result.write(out)
        say(f"The audited result is in {out}")


@contextmanager
def _ending_at_once_on_ctrl_c() -> Iterator[None]:
    """Python would wait for the solver to return, and there is nothing to clean up."""
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
