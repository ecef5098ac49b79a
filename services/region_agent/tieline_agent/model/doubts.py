"""Notes on inputs that can be used as they stand, but may well not be what their author meant."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from tieline.graphs import bridges
from tieline.hvdc import backward_notes
from tieline.messages.grid import Bus, Forecast, Network
from tieline_agent.model.columns import AREA_PREFIX, REGION_PREFIX, totals_of
from tieline_agent.model.labels import NAME_PREFIX
from tieline_agent.names import some

_RENEWABLE = re.compile(
    r"wind|solar|photovolt|o(n|ff)shore|laufwasser|run.of.river"
    r"|(?<![a-z])([ud]?pv|rtpv|csp|ror|wt|wp|wave|tidal)(?![a-z])"
)
_FIRM = re.compile(
    r"nuclear|uranium|coal|lignite|gas|[oc]cgt|oil|diesel|peat|biomass|waste|geothermal|chp"
    r"|^thermal$|shedding|^load$"
)
FAR_ABOVE = 2.0
"""Times a unit's maximum. A unit that is held at one output states no size, so for it 100 count."""


def is_renewable(kind: str | None) -> bool | None:
    """What a fuel or carrier says; None if it says neither, as `hydro` does not."""
    words = (kind or "").lower()
    is_so, is_not = bool(_RENEWABLE.search(words)), bool(_FIRM.search(words))
    return is_so if is_so != is_not else None


def doubts(network: Network, forecast: Forecast | None) -> list[str]:
    """With the reader's own notes. The forecast goes by id, and holds what the user has given."""
    found = [*_of_network(network), *(_of_forecast(network, forecast) if forecast else ())]
    remarks = (f"{remark}: {some(parts)}" for remark, parts in found if parts)
    return [*network.notes, *backward_notes(network.links), *remarks]


def _of_network(network: Network) -> Iterator[tuple[str, list[str]]]:
    numbers = {str(bus.id) for bus in network.buses}
    yield (
        "in a table, a number means the bus with that index, and not the bus of that name; "
        f"for the name, write {NAME_PREFIX} before it",
        [
            f"{bus.name} names bus {bus.id}"
            for bus in network.buses
            if bus.name in numbers and bus.name != str(bus.id)
        ],
    )
    couplers = [one for one in network.branches if one.is_coupler]
    yield (
        "of no reactance, so their buses are merged",
        [one.id for one in couplers if not one.is_switch],
    )
    if any(one.rating_mw is not None for one in couplers):
        buses, ends = np.unique([(b.from_bus, b.to_bus) for b in couplers], return_inverse=True)
        lone = bridges(len(buses), ends.reshape(-1, 2))
        yield (
            "in a loop of no reactance, where flows are not defined; they share by their ratings",
            [one.id for one, is_lone in zip(couplers, lone, strict=True) if not is_lone],
        )
    yield (
        "half ties that are not scheduled, and keep the exchange that the file gives",
        [one.id for one in network.boundaries],
    )


def _of_forecast(network: Network, forecast: Forecast) -> Iterator[tuple[str, list[str]]]:
    yield from _of_totals(network.buses, forecast)
    peaks = {id: max(mw) for id, mw in forecast.available_mw.items()}
    given = [unit for unit in network.units if unit.id in peaks and unit.max_mw > 0]
    yield (
        "more is available than the unit can make; if the values are in kW, say so in the heading",
        [
            f"{unit.id} ({peaks[unit.id]:,.0f} MW, {times:,.0f} times its maximum)"
            for unit in given
            if (times := peaks[unit.id] / unit.max_mw)
            > (FAR_ABOVE if unit.min_mw < unit.max_mw else 100)
        ],
    )
    if 0 < max(peaks.values(), default=0) <= 1:
        large = [unit.id for unit in given if unit.max_mw >= 20]
        yield "at most 1 MW is available; capacity factors must be given as MW", large
    open_ = [unit for unit in network.units if unit.renewable is None]
    yield (
        "firm despite their kind, as no table of renewables names them",
        [
            unit.id
            for unit in open_
            if is_renewable(unit.kind) and unit.id not in peaks and unit.max_mw
        ],
    )
    yield (
        "renewable despite their kind, as the table of renewables names them",
        [unit.id for unit in open_ if is_renewable(unit.kind) is False and unit.id in peaks],
    )
    yield (
        "renewable with no forecast, so their whole capacity counts as available",
        [unit.id for unit in network.units if unit.renewable and unit.id not in peaks],
    )


def _of_totals(buses: Iterable[Bus], forecast: Forecast) -> Iterator[tuple[str, list[str]]]:
    members: dict[str, list[Bus]] = defaultdict(list)
    for bus in buses:
        for total in totals_of(bus):
            members[total].append(bus)
    against, twofold = [], []
    for total in (one for one in forecast.load_mw if one in members):
        sum_mw = sum(bus.load_mw for bus in members[total])
        against += [
            f"bus {bus.id} ({bus.load_mw:g} MW)"
            for bus in members[total]
            if bus.load_mw * sum_mw < 0 and str(bus.id) not in forecast.load_mw
        ]
        namesake = members.get(REGION_PREFIX + total.removeprefix(AREA_PREFIX))
        if namesake and namesake != members[total]:
            twofold.append(total)
    yield (
        "a negative load (PD) takes a negative share of its total, and so enlarges the others' "
        "shares; to hold it, give each bus a column",
        against,
    )
    yield (
        f"spread over the area, not over the region of that name, which is {REGION_PREFIX}N",
        twofold,
    )
