"""The two yardsticks of a schedule: one operator who sees everything, and no ties at all."""

import time
from contextlib import suppress

from tieline.errors import Fault, InfeasibleError
from tieline.messages.dispatch import Dispatch
from tieline.messages.objective import CURTAILMENT, Objective
from tieline.outages import of_kind
from tieline_agent.diagnosis.explaining import explaining
from tieline_agent.method.redispatch import stand_alone, unconnected
from tieline_agent.model.region import Region
from tieline_study.case.contingencies import NO_BORDER, in_region
from tieline_study.case.data import CaseData
from tieline_study.case.split import RegionInputs, split
from tieline_study.result.folder import AuditedResult
from tieline_study.result.summary import Covered, Summary, total
from tieline_study.result.tables import Tables
from tieline_study.scheduling.failures import NoScheduleError, faults_of


def central_result(case: CaseData, objective: Objective = CURTAILMENT) -> AuditedResult:
    """Both yardsticks as one result. Raises NoScheduleError if the system has no dispatch."""
    began = time.monotonic()
    try:
        best = solve_central(case, objective)
    except InfeasibleError as error:
        reason = f"even in the system as a whole, {error}"
        raise NoScheduleError(reason, faults_of(error.blocks) or [Fault("case", reason)]) from None
    solving_s = time.monotonic() - began
    alone, costed = _isolated_by_region(case, objective), objective.kind == "cost"
    alone_mwh = {name: one.curtailment_mwh if one else None for name, one in alone.items()}
    summary = Summary(
        curtailment_mwh=best.curtailment_mwh,
        promised_curtailment_mwh=best.curtailment_mwh,
        isolated_curtailment_mwh=total(alone_mwh.values()),
        objective=objective,
        cost=best.cost,
        promised_cost=best.cost if costed else None,
        isolated_cost=total(one.cost if one and costed else None for one in alone.values()),
        cost_error=best.cost_error,
        exchanges=0,
        hvdc=best.hvdc,
        contingencies=Covered.of([best]),
        regions={},
        warnings=best.warnings,
        timings_s={"solving": round(solving_s, 3)},
    )
    tables = Tables.of(case.network, {"central": best}, {})
    return AuditedResult(case, tables, summary, isolated_curtailment_mwh=alone_mwh)


def solve_central(case: CaseData, objective: Objective = CURTAILMENT) -> Dispatch:
    """The joint optimum: the whole system as one region. Raises InfeasibleError if it has none."""
    region = _unconnected(case)
    with explaining(region, lambda: unconnected(region, tie_ramps=case.tie_ramps)[0]):
        return stand_alone(region, objective, case.tie_ramps)


def isolated(case: CaseData, objective: Objective = CURTAILMENT) -> list[Dispatch] | None:
    """Each region's best dispatch with every tie open; None if one of them cannot stand alone."""
    alone = list(_isolated_by_region(case, objective).values())
    return [one for one in alone if one] if all(alone) else None


def _isolated_by_region(case: CaseData, objective: Objective) -> dict[str, Dispatch | None]:
    alone: dict[str, Dispatch | None] = {}
    for name, own in split(case).regions.items():
        alone[name] = None
        with suppress(InfeasibleError):
            alone[name] = stand_alone(_unconnected(own), objective)
    return alone


def _unconnected(inputs: CaseData | RegionInputs) -> Region:
    outages = of_kind(inputs.outages, "unit", "branch")
    listed = in_region(inputs.contingencies, inputs.network, NO_BORDER)
    return Region(inputs.network, NO_BORDER, inputs.forecast, outages, listed=listed)
