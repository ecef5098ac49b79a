"""Establish why coordination did worse than open ties.

Open ties are another network, not a schedule of the closed one. So either no schedule is as good,
which the central optimum or a lower bound proves, or the vertices missed one that is.
"""

from collections.abc import Callable, Iterator

import numpy as np

from tieline.messages.grid import Branch, Link
from tieline.messages.objective import Objective
from tieline.messages.runs import Run
from tieline.text import counted, figure
from tieline_study.audit.availability import Availability
from tieline_study.audit.checks import TOLERANCE_MW, injection_mw
from tieline_study.audit.power_flow import power_flow
from tieline_study.case.data import CaseData
from tieline_study.case.ties import tie_lines
from tieline_study.result.comparison import above
from tieline_study.result.tables import output_ids
from tieline_study.scenarios.rows import Row
from tieline_study.scheduling.central import isolated

EXTRA_ROUNDS = 20


def why_worse(
    case: CaseData, objective: Objective, row: Row, refine: Callable[[], Run | None]
) -> str:
    """`refine` runs the scenario with more rounds. It is called if vertices may be at fault."""
    assert row.open and row.coordinated
    alone, ours, costed = row.open.value, row.coordinated.value, objective.kind == "cost"
    best = row.central.value if row.central else None
    run = refine() if best is None or above(ours, best) else None
    bound = (run.lower_bound_cost if costed else run.lower_bound_mwh) if run else None
    refined = (run.cost if costed else run.curtailment_mwh) if run else None

    def amount(value: float) -> str:
        return figure(value) + (" in cost" if costed else " MWh")

    said = [f"Coordination is {amount(ours - alone)} worse than open ties."]
    floor, proof = (bound, "a lower bound") if best is None else (best, "the central optimum")
    closing = floor is not None and above(floor, alone)
    if floor is not None and closing:
        said.append(
            f"Closing the ties is a cause: {proof} shows that every schedule is at least "
            f"{amount(floor - alone)} worse."
        )
        said += _forced_flows(case, objective)
    if best is not None and above(ours, best):
        said.append(f"The published vertices miss the central optimum by {amount(ours - best)}.")
    if run and refined is not None:
        result = f"{amount(refined)}, against {amount(alone)} with open ties"
        said.append(f"A run of {counted(run.exchanges, 'exchange')} reaches {result}.")
    if best is None and not closing and (refined is None or above(refined, alone)):
        said.append("Without the central optimum, the cause is not established.")
    return " ".join(said)


def _forced_flows(case: CaseData, objective: Objective) -> Iterator[str]:
    """What happens to the regions' stand-alone dispatches when the ties are closed."""
    network, ties = case.network, tie_lines(case.network)
    for tie in ties:
        if isinstance(tie, Link) and (tie.loss_mw or not tie.min_mw <= 0 <= tie.max_mw):
            yield f"HVDC tie {tie.id} cannot idle: it has a least flow or a fixed loss."
    alone = isolated(case, objective)
    alternating = {tie.id for tie in ties if isinstance(tie, Branch)}
    if not alone or not alternating:
        return
    periods = case.forecast.horizon.periods
    output = {name: mw for one in alone for name, mw in one.output_mw.items()}
    inner = {name: mw for one in alone for name, mw in one.flow_mw.items()}
    output_mw = np.reshape([output[unit] for unit in output_ids(network)], (-1, periods)).T
    links = [inner.get(link.id, [0.0] * periods) for link in network.links]
    injection = injection_mw(case, output_mw, np.reshape(links, (-1, periods)).T)
    ids = [branch.id for branch in network.branches]
    outages = Availability(case, "branch", ids)
    flow_mw = abs(power_flow(network, injection, outages.in_service).flow_mw)
    rating_mw = [np.inf if one.rating_mw is None else one.rating_mw for one in network.branches]
    loop_mw, tie_id = max((flow_mw[:, ids.index(name)].max(), name) for name in alternating)
    over_mw = (flow_mw - np.minimum(rating_mw, outages.cap_mw)).max(axis=0)
    excess_mw, line = max(zip(over_mw, ids, strict=True))
    if excess_mw > TOLERANCE_MW:
        yield (
            f"With the ties closed, the open-tie dispatch drives up to {figure(loop_mw)} MW "
            f"through tie {tie_id} and overloads {line} by {figure(excess_mw)} MW."
        )
