"""Tell an operator which limits leave its region without a dispatch."""

import logging
from collections.abc import Sequence

from tieline.errors import InfeasibleError, TielineError
from tieline.messages.schedule import BorderState
from tieline_agent.model.region import Region
from tieline_agent.model.system import System
from tieline_agent.diagnosis.blocks import blocks
from tieline_agent.model.conditions import Demand, of_border
from tieline_agent.diagnosis.wording import conflict

log = logging.getLogger(__name__)


def explained(
    error: InfeasibleError, region: Region, system: System, border: BorderState | None = None
) -> InfeasibleError:
    """The error with the limits in conflict: with this border, or whatever the ties carry."""
    demands: Sequence[Demand] = of_border(system, border) if border else ()
    try:
        found = blocks(system, demands)
    except TielineError:
        log.exception("the limits in conflict could not be found")
        return error
    account = conflict(found, region.horizon, region.network, fixed=bool(border))
    return InfeasibleError(f"{error}\n{account}".strip())
