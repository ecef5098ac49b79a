"""Match a forecast's columns with a network's buses, areas, regions and units."""

from collections.abc import Mapping

from tieline.errors import Fault, InputError
from tieline.messages.grid import Bus, Forecast, Network
from tieline_agent.names import Lookup

AREA_PREFIX = "area:"
REGION_PREFIX = "region:"


def totals_of(bus: Bus) -> tuple[str, str]:
    """The columns of totals in which a bus has a share."""
    return f"{AREA_PREFIX}{bus.area}", f"{REGION_PREFIX}{bus.region_name}"


def by_id(
    network: Network, forecast: Forecast, places: Mapping[str, str] | None = None
) -> Forecast:
    """The forecast with ids in place of names. `places` says where each kind's header is."""
    buses = [(str(bus.id), bus.name) for bus in network.buses]
    totals = {(total, None) for bus in network.buses for total in totals_of(bus)}
    units = [(unit.id, unit.name) for unit in network.units]
    faults: list[Fault] = []
    renamed: dict[str, dict[str, list[float]]] = {}
    for kind, field, what, labels in (
        ("load", "load_mw", "bus or area", [*buses, *totals]),
        ("renewables", "available_mw", "unit", units),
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
                faults += error.faults
    if faults:
        raise InputError(faults)
    return forecast.model_copy(update=renamed)
