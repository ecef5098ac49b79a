"""What a reader can tell of a bus from the buses that are joined to it."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from tieline_agent.readers.notes import Notes

B = TypeVar("B", bound=Hashable)
V = TypeVar("V")


def spread(known: Mapping[B, V], joined: Iterable[tuple[B, B]]) -> dict[B, V]:
    """Each other bus that can be reached gets the value of the nearest one that is known."""
    beside: dict[B, list[B]] = defaultdict(list)
    for one, other in joined:
        beside[one].append(other)
        beside[other].append(one)
    found, waiting = dict(known), deque(known)
    while waiting:
        for other in beside[bus := waiting.popleft()]:
            if other not in found:
                found[other] = found[bus]
                waiting.append(other)
    return found


def cut_off(sources: Iterable[B], live: list[tuple[B, B]], dead: list[tuple[B, B]]) -> set[B]:
    """The buses that reach a source only over what is open or out of service."""
    fed = dict.fromkeys(sources, True)
    return spread(fed, live + dead).keys() - spread(fed, live).keys()


def with_neighbours_regions(
    regions: Mapping[int, str | None],
    joined: Iterable[tuple[int, int]],
    names: Mapping[int, str],
    notes: Notes,
) -> dict[int, str | None]:
    """Unless no bus has a region, each gets one: that of the nearest bus, or else the first."""
    if not (known := {bus: region for bus, region in regions.items() if region}):
        return dict(regions)
    found, first = spread(known, joined), next(iter(known.values()))
    bare = (f"{names[bus]} ({found.get(bus, first)})" for bus in regions if bus not in known)
    notes.add("no region or country is given, so they take that of the nearest bus", *bare)
    return {bus: found.get(bus, first) for bus in regions}


def area_of(region: str | None) -> int:
    """A region that is a number is that area too, so that `area:2` and `region:2` mean the same."""
    return int(region) if region and region.isdecimal() and len(region) < 10 else 1
