"""Choose the horizon of a run that names none."""

from tieline.messages.horizon import Horizon
from tieline.messages.runs import Failure
from tieline_coordinator.runs.progress import RunFailedError
from tieline_coordinator.runs.regions import Regions, insist

HORIZONS_NAMED = 3


async def shared_horizon(regions: Regions) -> Horizon:
    """The latest that all have loaded; of those that start together, the longest, then finest."""
    loaded = await regions.ask(lambda _, client: insist(client.horizons))
    if shared := set.intersection(*map(set, loaded.values())):
        return max(shared, key=lambda horizon: (horizon.start, horizon.end, horizon.periods))
    lines = [f"region {name} has {_some(horizons)}" for name, horizons in loaded.items()]
    message = "\n".join(["the regions have no horizon in common", *lines])
    empty = [name for name, horizons in loaded.items() if not horizons]
    raise RunFailedError(
        Failure(code="no-common-horizon", message=message, regions=empty or regions.names)
    )


def _some(horizons: list[Horizon]) -> str:
    named = "; ".join(map(str, horizons[:HORIZONS_NAMED])) or "no forecast"
    others = len(horizons) - HORIZONS_NAMED
    return f"{named}; and {others} more" if others > 0 else named
