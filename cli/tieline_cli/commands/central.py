"""`tieline central`."""

import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tieline.errors import InfeasibleError
from tieline_cli.commands.arguments import CaseFolder, OptionalOutFolder
from tieline_cli.terminal import figure, say


def central(case: CaseFolder, out: OptionalOutFolder = None) -> None:
    """Solve a case centrally, for comparison.

    This is the best that one operator who sees everything could do.
    """
    from tieline_cli.failures import NoScheduleError
    from tieline_cli.result_folder import Summary, prepare, write_audited
    from tieline_cli.study.case import read_case
    from tieline_cli.study.central import isolated_curtailment_mwh, solve_central

    whole = read_case(case)
    if out is not None:
        prepare(out)
    with _ending_at_once_on_ctrl_c():
        began = time.monotonic()
        try:
            best = solve_central(whole)
        except InfeasibleError as error:
            raise NoScheduleError(f"even in the system as a whole, {error}") from None
        solving_s = time.monotonic() - began
        alone = isolated_curtailment_mwh(whole)
    say(f"Central optimum: {figure(best.curtailment_mwh)} MWh curtailed")
    say(f"With ties open: {figure(alone)}{'' if alone is None else ' MWh curtailed'}")
    if out is not None:
        summary = Summary(
            curtailment_mwh=best.curtailment_mwh,
            promised_curtailment_mwh=best.curtailment_mwh,
            isolated_curtailment_mwh=alone,
            exchanges=0,
            regions={},
            timings_s={"solving": round(solving_s, 3)},
        )
        write_audited(out, whole, {"central": best}, {}, summary)
        say(f"The audited result is in {out}")


@contextmanager
def _ending_at_once_on_ctrl_c() -> Iterator[None]:
    """Python would wait for the solver to return, and there is nothing to clean up."""
    previous = signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
