"""Match a forecast's columns with a network's buses, areas, regions and units."""

from collections.abc import Mapping

from tieline.errors import Fault, InputError
from tieline.messages.grid import Bus, Forecast, Network
from tieline_agent.model.labels import of_buses
from tieline_agent.names import Lookup, quoted

AREA_PREFIX = "area:"
REGION_PREFIX = "region:"


def totals_of(bus: Bus) -> tuple[str, str]:
    """The columns of totals in which a bus has a share."""
    return f"{AREA_PREFIX}{bus.area}", f"{REGION_PREFIX}{bus.region_name}"


def by_id(
    network: Network, forecast: Forecast, places: Mapping[str, str] | None = None
) -> Forecast:
    """The forecast with ids in place of names. `places` says where each kind's header is."""
    buses = of_buses(network.buses) + [(one.id, one.name) for b in network.buses for one in b.loads]
    totals = {(total, None) for bus in network.buses for total in totals_of(bus)}
    units = [(unit.id, unit.name) for unit in network.units]
    faults: list[Fault] = []
    renamed: dict[str, dict[str, list[float]]] = {}
    for kind, field, what, labels in (
        ("load", "load_mw", "bus or area", [*buses, *totals]),
        ("renewables", "available_mw", "unit", units),
        ("inflow", "inflow_mw", "storage unit", [(one.id, one.name) for one in network.storage]),
    ):
        columns = getattr(forecast, field)
        if columns.keys() <= {one for one, _ in labels}:
            continue
        lookup, renamed[field] = Lookup(what, labels, "column"), {}
        for name, values in columns.items():
            place = f"{places[kind]}, column {name}" if places else f"{kind} forecast, {name}"
            try:
                renamed[field][lookup.take(name, place)] = values
            except InputError as error:
                faults += _with_hint(error, name, lookup)
    if faults:
        raise InputError(faults)
    return forecast.model_copy(update=renamed)


def _with_hint(error: InputError, name: str, lookup: Lookup) -> tuple[Fault, ...]:
    for total in (AREA_PREFIX + name, REGION_PREFIX + name):
        if lookup.knows(total) and not lookup.knows(name):
            cause = f"the network has no bus {quoted(name)}; for a total, write {total}"
            return (Fault(error.faults[0].place, cause),)
    return error.faults
