"""Tell an operator which limits leave its region without a dispatch."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from tieline.errors import InfeasibleError, TielineError
from tieline.messages.schedule import BorderState
from tieline_agent.diagnosis.blocks import blocks
from tieline_agent.diagnosis.wording import conflict
from tieline_agent.model.conditions import Condition, of_border
from tieline_agent.model.region import Region
from tieline_agent.model.system import System

log = logging.getLogger(__name__)


@contextmanager
def explaining(
    region: Region, system: Callable[[], System], border: BorderState | None = None
) -> Iterator[None]:
    """Add the limits in conflict to an InfeasibleError from the block.

    `system` is called only after a failure. One that cannot be built explains itself.
    """
    try:
        yield
    except InfeasibleError as error:
        raise _explained(error, region, system(), border) from None


def _explained(
    error: InfeasibleError, region: Region, system: System, border: BorderState | None = None
) -> InfeasibleError:
    """The error with the limits in conflict: with this border, or whatever the ties carry."""
    conditions: Sequence[Condition] = of_border(system, border) if border else ()
    try:
        found = blocks(system, conditions)
    except TielineError:
        log.exception("the limits in conflict could not be found")
        return error
    account = conflict(found, region.horizon, region.network, fixed=bool(border))
    return InfeasibleError(f"{error}\n{account}".strip(), blocks=found)
