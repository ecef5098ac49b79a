"""Read regions.csv: the named region of every bus."""

from collections import Counter

from tieline.errors import InputError
from tieline.messages.grid import Bus, Network
from tieline.spreadsheet import from_text
from tieline_agent.model.labels import of_buses
from tieline_agent.names import Lookup, loosely, quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.neighbours import spread
from tieline_agent.readers.tables.numbers import whole_number
from tieline_agent.readers.tables.table import named, read_table

_COLUMNS = ("bus", "region")
_NAMING = named(_COLUMNS, bus_id="bus", bus_i="bus", bus_name="bus", region_name="region")
_MOST_SHOWN = 20


def apply_regions(network: Network, data: bytes, name: str, dialect: Dialect = PLAIN) -> Network:
    """The network with each bus's `region`. The table lists every bus once, but for those
    that take the region of a bus beside them."""
    faults = Faults()
    table = read_table(
        data, name, _COLUMNS, faults, dialect=dialect, naming=_NAMING, kind="regions"
    )
    table.refuse_others(_COLUMNS, faults)
    buses = {str(bus.id): bus for bus in network.buses}
    lookup = Lookup("bus", of_buses(network.buses))
    spellings: dict[str, str] = {}
    for row in table.rows:
        with faults.gathering(row.place):
            label, region = (from_text(row.cells[column]) for column in _COLUMNS)
            number = str(whole_number(label, table))
            one = lookup.take(number if number in buses else label, row.place)
            if not region:
                raise InputError.at(row.place, "no region is given")
            if (first := spellings.setdefault(loosely(region), region)) != region:
                cause = f"region {quoted(region)} is {quoted(first)} above; spell it one way"
                raise InputError.at(row.place, cause)
            buses[one] = Bus.model_validate({**dict(buses[one]), "region": region})
    listed = {
        bus.id: bus.region for one, bus in buses.items() if bus.region and lookup.is_taken(one)
    }
    for bus, region in (regions := spread(listed, _followed(network))).items():
        buses[str(bus)] = buses[str(bus)].model_copy(update={"region": region})
    if missing := [one for one in buses if int(one) not in regions and not lookup.is_taken(one)]:
        rest = f" and {len(missing) - _MOST_SHOWN} more" * (len(missing) > _MOST_SHOWN)
        shown = ", ".join(missing[:_MOST_SHOWN])
        faults.add(name, f"there is no row for bus {shown}{rest}; give every bus a region")
    faults.raise_any()
    return network.model_copy(update={"buses": list(buses.values())})


def _followed(network: Network) -> list[tuple[int, int]]:
    """Couplers, and the branches to the star points and boundary points that a reader has added."""
    halves = {one.branch for one in network.boundaries}
    windings = Counter(alias for one in network.branches for alias in one.aliases)
    return [
        (one.from_bus, one.to_bus)
        for one in network.branches
        if one.is_coupler
        or one.id in halves
        or (one.id.endswith(" 1") and any(windings[alias] > 1 for alias in one.aliases))
    ]
