"""Add the limits in conflict to an InfeasibleError on its way to the operator."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tieline.errors import InfeasibleError
from tieline.messages.schedule import BorderState
from tieline_agent.model.region import Region
from tieline_agent.model.system import System


@contextmanager
def explaining(
    region: Region, system: Callable[[], System], border: BorderState | None = None
) -> Iterator[None]:
    """`system` is called only after a failure. One that cannot be built explains itself."""
    try:
        yield
    except InfeasibleError as error:
        from tieline_agent.security.diagnosis import explained  # Spares every start its imports.

        raise explained(error, region, system(), border) from None
