"""Read storage.csv."""

import math

from tieline.errors import InputError
from tieline.messages.grid import Network, Store
from tieline.spreadsheet import from_text
from tieline_agent.model.labels import of_buses
from tieline_agent.names import Lookup, quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults, faults_at
from tieline_agent.readers.tables.numbers import Numbers, whole_number
from tieline_agent.readers.tables.table import Row, Table, named, read_table

COLUMNS = tuple(Store.model_fields)
REQUIRED = ("bus", "charge_mw", "discharge_mw", "energy_mwh", "initial_mwh")
"""Of a unit that the network's file does not have."""
CYCLIC = "cyclic"
_LABELS = ("name", "kind")
_QUANTITIES = [column for column in COLUMNS if column not in ("id", "bus", *_LABELS)]
_NAMING = named(COLUMNS, unit="id", storage="id", bus_id="bus", capacity_mwh="energy_mwh")


def apply_storage(network: Network, data: bytes, name: str, dialect: Dialect = PLAIN) -> Network:
    """The network with the table's units. An empty cell keeps the network's own value."""
    faults = Faults()
    table = read_table(data, name, ("id",), faults, dialect=dialect, naming=_NAMING, kind="storage")
    table.refuse_others(COLUMNS, faults)
    faults.raise_any()
    stores, places = {one.id: one for one in network.storage}, dict[str, str]()
    units = {unit.id for unit in network.units}
    for row, given in zip(table.rows, _quantities(table, dialect, faults), strict=True):
        with faults.gathering(row.place):
            id = from_text(row.cells["id"])
            if places.setdefault(id, row.place) != row.place:
                raise InputError.at(
                    row.place, f"{quoted(id)} is also in {places[id]}; keep one row"
                )
            if id in units:
                raise InputError.at(row.place, f"{quoted(id)} is the id of a unit; choose another")
            if id not in stores and (
                empty := [one for one in ("id", *REQUIRED) if not row.cells.get(one)]
            ):
                raise InputError.at(row.place, f"no {' or '.join(empty)} is given")
            if given is not None:
                fields = {**dict(stores.get(id, {})), **given, **_labels(row, table, network)}
                stores[id] = Store.model_validate({**fields, "id": id})
    faults.raise_any()
    with faults_at(name):
        return Network(**dict(network) | {"storage": list(stores.values())})


def _labels(row: Row, table: Table, network: Network) -> dict[str, str | int]:
    found: dict[str, str | int] = {
        key: from_text(row.cells[key]) for key in _LABELS if row.cells.get(key)
    }
    if label := from_text(row.cells.get("bus", "")):
        buses = Lookup("bus", of_buses(network.buses))
        number = str(whole_number(label, table))
        found["bus"] = int(buses.take(number if buses.knows(number) else label, row.place))
    return found


def _quantities(
    table: Table, dialect: Dialect, faults: Faults
) -> list[dict[str, float | None] | None]:
    """The fields that each row sets; None if one of them cannot be read."""
    columns = [column for column in table.columns if column in _QUANTITIES]
    numbers, bad = Numbers(table, columns, dialect), set[int]()
    found: list[dict[str, float | None]] = [{} for _ in table.rows]
    for column in columns:
        for at, (row, value) in enumerate(zip(table.rows, numbers.values(column), strict=True)):
            cell, place = row.cells[column], f"{row.place}, column {column}"
            if column == "initial_mwh" and cell.lower() == CYCLIC:
                found[at][column] = None
            elif cell and (math.isnan(value) or (column.endswith("efficiency") and value > 1)):
                share = f"{quoted(cell)} is above 1; write 90% as 0.9"
                faults.add(place, numbers.objection(cell) if math.isnan(value) else share)
                bad.add(at)
            elif cell:
                found[at][column] = value
    return [None if at in bad else one for at, one in enumerate(found)]
