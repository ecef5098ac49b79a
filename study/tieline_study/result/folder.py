"""A result that has passed the audit. A result folder holds such a result, or none."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tieline.errors import Fault
from tieline.text import counted
from tieline_study.audit.checks import Audit, audit, audit_tables
from tieline_study.case.data import CaseData
from tieline_study.case.files import explained, write_text
from tieline_study.report.page import page
from tieline_study.result.summary import Summary
from tieline_study.result.tables import REPORT, Tables, clear_results, write_results
from tieline_study.scheduling.failures import NoScheduleError

VIOLATIONS_SHOWN = 12


class InsecureError(NoScheduleError):
    """A schedule was made, and the audit refused it."""


@dataclass(frozen=True)
class AuditedResult:
    """Making one raises InsecureError unless it passes the audit."""

    case: CaseData
    tables: Tables
    summary: Summary
    report: dict[str, Any] | None = None
    """The data behind report.html, if there is to be one."""
    isolated_curtailment_mwh: dict[str, float | None] = field(default_factory=dict)
    """By region, for a result whose summary lists none."""

    def __post_init__(self) -> None:
        _require_secure(audit_tables(self.case, self.tables, self.summary.model_dump()))

    def write(self, folder: Path) -> None:
        """The files are read back and audited again. They stay only if that finds nothing."""
        prepare(folder)
        try:
            write_results(folder, self.case, self.tables, self.summary.model_dump())
            _require_secure(audit(self.case, folder))
        except BaseException:
            clear_results(folder)
            raise
        if self.report:
            write_text(folder / REPORT, page(self.report))


def prepare(folder: Path) -> None:
    """Find out before the work whether its result can be kept, and remove any earlier one."""
    with explained(folder, "used as a result folder"):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    clear_results(folder)


def _require_secure(found: Audit) -> None:
    if violations := found.violations:
        heading = f"the whole-system audit found {counted(len(violations), 'violation')}"
        faults = [Fault(*text.split(": ", 1)) for text in violations]
        raise InsecureError("\n".join([heading, *violations[:VIOLATIONS_SHOWN]]), faults)
