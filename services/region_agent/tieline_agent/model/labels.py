"""The labels by which a table may name a network's parts."""

from collections.abc import Iterable

from tieline.messages.grid import Branch, Bus, Link, TieEnd

NAME_PREFIX = "name:"
"""Before a bus's name, where that is also the number of another bus."""

Labels = list[tuple[str, str | None]]
"""An id, with one of its other labels."""


def of_buses(buses: Iterable[Bus]) -> Labels:
    return [
        (str(bus.id), label)
        for bus in buses
        for label in (
            bus.name,
            *bus.aliases,
            *([NAME_PREFIX + bus.name] if _is_number(bus) and bus.name else []),
        )
    ]


def of_lines(lines: Iterable[Branch | Link | TieEnd]) -> Labels:
    return [
        (one.id, label) for one in lines for label in (getattr(one, "name", None), *one.aliases)
    ]


def _is_number(bus: Bus) -> bool:
    return bool(bus.name and bus.name.isdecimal())
