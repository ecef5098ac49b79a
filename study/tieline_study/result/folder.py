"""A result folder holds an audited schedule or none."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from tieline.messages.dispatch import Dispatch
from tieline_study.scheduling.failures import NoScheduleError
from tieline_study.audit.checks import audit
from tieline_study.case.data import Case
from tieline_study.case.files import explained
from tieline_study.result.tables import clear_results, write_results
from tieline_study.result.summary import Summary
from tieline_cli.output.terminal import counted

VIOLATIONS_SHOWN = 12


class InsecureError(NoScheduleError):
    """A schedule was made, and the audit refused it."""


def prepare(folder: Path) -> None:
    """Find out before the work whether its result can be kept, and remove any earlier one."""
    with explained(folder, "used as a result folder"):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    clear_results(folder)


def write_audited(
    folder: Path,
    case: Case,
    dispatches: Mapping[str, Dispatch],
    tie_flow_mw: Mapping[str, Sequence[float]],
    summary: Summary,
) -> None:
    """Write the files and audit them. They stay only if the audit ends and finds nothing."""
    try:
        write_results(folder, case, dispatches, tie_flow_mw, summary.model_dump())
        if violations := audit(case, folder).violations:
            heading = f"the whole-system audit found {counted(len(violations), 'violation')}"
            raise InsecureError("\n".join([heading, *violations[:VIOLATIONS_SHOWN]]))
    except BaseException:
        clear_results(folder)
        raise
