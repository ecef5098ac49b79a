"""Tell an operator which limits leave its region without a dispatch."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from tieline.errors import InfeasibleError, TielineError
from tieline.messages.base import Table
from tieline.messages.schedule import BorderState
from tieline_agent.diagnosis.blocks import blocks
from tieline_agent.diagnosis.wording import conflict
from tieline_agent.model.conditions import of_border, of_schedule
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
        raise _explained(error, region, system, border) from None


def _explained(
    error: InfeasibleError,
    region: Region,
    build: Callable[[], System],
    border: BorderState | None = None,
) -> InfeasibleError:
    """The error with the limits in conflict: with this border, or whatever the ties carry."""
    try:
        if not (found := list(error.blocks)):
            system = build()
            found = blocks(system, of_border(system, border) if border else ())
    except TielineError:
        log.exception("the limits in conflict could not be found")
        return error
    account = conflict(found, region.horizon, region.network, fixed=bool(border))
    return InfeasibleError(f"{error}\n{account}".strip(), blocks=found)


def impasse_error(
    region: Region, build: Callable[[], System], import_mw: Table
) -> InfeasibleError | None:
    """Why the region cannot do what the others would have needed, if it cannot."""
    try:
        system = build()
        columns = dict(zip((tie.id for tie in system.ties), np.transpose(import_mw), strict=True))
        found = blocks(system, of_schedule(system, columns, None))
    except InfeasibleError as error:
        found = list(error.blocks)
    if not found:
        return None
    lead = "no schedule was found; at the flows that came closest for the other regions:"
    account = conflict(found, region.horizon, region.network, fixed=True)
    return InfeasibleError(f"{lead}\n{account}", blocks=found)


def seam_warnings(region: Region, system: System) -> list[str]:
    """When the regions' vertices do not meet: how far the seams keep this one from resting."""
    around = region.around
    if not (around.before or around.after or around.measured_mw):
        return []
    at_rest = of_schedule(system, {tie.id: 0.0 for tie in system.ties}, None)
    if not (found := [one for one in blocks(system, at_rest) if one.seam and one.excess_mw]):
        return []
    lead = "The regions' first vertices did not meet. This region needs its ties to meet its seams"
    return [
        f"{lead}; with no power on them:\n{conflict(found, region.horizon, region.network, True)}"
    ]
