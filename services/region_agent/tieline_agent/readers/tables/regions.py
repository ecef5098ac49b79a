"""Read regions.csv: the named region of every bus."""

from tieline.errors import InputError
from tieline.messages.grid import Bus, Network
from tieline.spreadsheet import from_text
from tieline_agent.names import Lookup, loosely, quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.numbers import whole_number
from tieline_agent.readers.tables.table import named, read_table

_COLUMNS = ("bus", "region")
_NAMING = named(_COLUMNS, bus_id="bus", bus_i="bus", bus_name="bus", region_name="region")
_MOST_SHOWN = 20


def apply_regions(network: Network, data: bytes, name: str, dialect: Dialect = PLAIN) -> Network:
    """The network with each bus's `region`. The table must list every bus once."""
    faults = Faults()
    table = read_table(
        data, name, _COLUMNS, faults, dialect=dialect, naming=_NAMING, kind="regions"
    )
    table.refuse_others(_COLUMNS, faults)
    buses = {str(bus.id): bus for bus in network.buses}
    lookup = Lookup("bus", ((one, bus.name) for one, bus in buses.items()))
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
    if missing := [one for one in buses if not lookup.is_taken(one)]:
        rest = f" and {len(missing) - _MOST_SHOWN} more" * (len(missing) > _MOST_SHOWN)
        shown = ", ".join(missing[:_MOST_SHOWN])
        faults.add(name, f"there is no row for bus {shown}{rest}; give every bus a region")
    faults.raise_any()
    return network.model_copy(update={"buses": list(buses.values())})
