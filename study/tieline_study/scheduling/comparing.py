"""Set a finished schedule beside the central optimum."""

import time
from dataclasses import replace

from tieline.errors import TielineError
from tieline.messages.contingencies import NO_CONTINGENCIES
from tieline.text import as_warning
from tieline_study.audit.availability import available_mwh
from tieline_study.result.comparison import (
    Comparison,
    benefit_captured,
    loss_percent,
)
from tieline_study.result.folder import AuditedResult
from tieline_study.scheduling.central import solve_central
from tieline_study.scheduling.progress import Tell


def compared(result: AuditedResult, tell: Tell) -> AuditedResult:
    """A central solve that fails costs only the comparison: the schedule stays, with a warning."""
    tell("Solving the case centrally, to compare")
    summary, began = result.summary, time.monotonic()
    try:
        best = solve_central(result.case, summary.objective)
        intact = None
        if result.case.contingencies.any:
            unlisted = replace(result.case, contingencies=NO_CONTINGENCIES)
            intact = solve_central(unlisted, summary.objective)
    except TielineError as error:
        warning = f"there is no comparison, as the central solve failed: {error}"
        tell(as_warning(warning))
        summary = summary.model_copy(update={"warnings": [*summary.warnings, warning]})
        return replace(result, summary=summary)
    costed, on_offer_mwh = summary.objective.kind == "cost", available_mwh(result.case)
    totals = summary.isolated_curtailment_mwh, summary.curtailment_mwh, best.curtailment_mwh
    if costed:
        assert summary.cost is not None and best.cost is not None
        totals = summary.isolated_cost, summary.cost, best.cost
    comparison = Comparison(
        available_mwh=on_offer_mwh,
        central_curtailment_mwh=best.curtailment_mwh,
        central_cost=best.cost if costed else None,
        loss_percent=loss_percent(summary.curtailment_mwh, best.curtailment_mwh, on_offer_mwh),
        benefit_captured=benefit_captured(*totals),
        intact_curtailment_mwh=intact.curtailment_mwh if intact else None,
        intact_cost=intact.cost if intact and costed else None,
    )
    timings_s = summary.timings_s | {"central": round(time.monotonic() - began, 3)}
    return replace(
        result,
        summary=summary.model_copy(update={"comparison": comparison, "timings_s": timings_s}),
        report=result.report and result.report | {"comparison": comparison.in_words()},
    )
