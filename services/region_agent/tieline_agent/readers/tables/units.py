"""Read units.csv: the names, kinds, limits, ramps and costs that a network file lacks."""

import math

from tieline.errors import InputError
from tieline.messages.grid import Network, PolynomialCost, Unit
from tieline.spreadsheet import from_text
from tieline_agent.names import Lookup, loosely, quoted
from tieline_agent.readers.dialect import PLAIN, Dialect
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.tables.numbers import Numbers, flag
from tieline_agent.readers.tables.table import Row, Table, named, read_table

_UP, _DOWN = "ramp_up_mw_per_min", "ramp_down_mw_per_min"
_LABELS = ("name", "kind")
_COSTS = {"cost_per_hour": "fixed", "cost_per_mwh": "linear", "cost_per_mw2h": "quadratic"}
_QUANTITIES: dict[str, tuple[tuple[str, ...], int]] = {
    f"{ramp}_mw_per_{time}": (fields, minutes)
    for ramp, fields in (("ramp_up", (_UP,)), ("ramp_down", (_DOWN,)), ("ramp", (_UP, _DOWN)))
    for time, minutes in (("min", 1), ("hour", 60))
} | {column: ((column,), 1) for column in ("initial_mw", "min_mw", "max_mw", *_COSTS)}
"""By column: the fields that it sets, and what its values are divided by."""
_COLUMNS = ("id", *_LABELS, "renewable", *_QUANTITIES)
_ALIASES = {
    column.replace(usual, other): column
    for column in _QUANTITIES
    for usual, other in (
        ("per_min", "min"),
        ("per_min", "per_minute"),
        ("per_hour", "h"),
        ("per_hour", "per_h"),
        ("initial", "initial_output"),
    )
} | {"unit": "id", "unit_id": "id", "gen": "id", "gen_name": "name", "fuel": "kind", "type": "kind"}
_NAMING = named(_COLUMNS, marginal_cost="cost_per_mwh", **_ALIASES)
_NONE = ("none", "inf", "unlimited")


def apply_units(network: Network, data: bytes, name: str, dialect: Dialect = PLAIN) -> Network:
    """The network with the table's values. An empty cell leaves the network's own."""
    faults = Faults()
    table = read_table(data, name, ("id",), faults, dialect=dialect, naming=_columns, kind="units")
    table.refuse_others(_COLUMNS, faults)
    changes = _quantities(table, dialect, faults)
    lookup = Lookup("unit", ((unit.id, unit.name) for unit in network.units))
    units = {unit.id: unit for unit in network.units}
    renamed = {}
    for row, change in zip(table.rows, changes, strict=True):
        with faults.gathering(row.place):
            unit = units[lookup.take(from_text(row.cells["id"]), row.place)]
            labels = {key: from_text(row.cells[key]) for key in _LABELS if row.cells.get(key)}
            units[unit.id] = Unit.model_validate(
                {**dict(unit), **_fields(row, change, unit), **labels}
            )
            if "name" in labels:
                renamed[unit.id] = row.place
    _check_names(units, renamed, faults)
    faults.raise_any()
    return network.model_copy(update={"units": list(units.values())})


def _fields(row: Row, quantities: dict[str, float | None], unit: Unit) -> dict[str, object]:
    fields: dict[str, object] = {key: mw for key, mw in quantities.items() if key not in _COSTS}
    if terms := {_COSTS[key]: price for key, price in quantities.items() if key in _COSTS}:
        own = dict(unit.cost) if isinstance(unit.cost, PolynomialCost) else {}
        fields["cost"] = PolynomialCost.model_validate(own | terms)
    if cell := row.cells.get("renewable"):
        if flag(cell) is None:
            raise InputError.at(
                f"{row.place}, column 'renewable'", f"{quoted(cell)} is not yes or no"
            )
        fields["renewable"] = flag(cell)
    return fields


def _columns(header: list[str]) -> list[str]:
    """In a table with no ids, the names say which units are meant."""
    columns = _NAMING(header)
    if "id" not in columns and "name" in columns:
        columns[columns.index("name")] = "id"
    return columns


def _quantities(table: Table, dialect: Dialect, faults: Faults) -> list[dict[str, float | None]]:
    """The fields that each row sets."""
    columns = [column for column in table.columns if column in _QUANTITIES]
    numbers = Numbers(table, columns, dialect)
    changes: list[dict[str, float | None]] = [{} for _ in table.rows]
    for column in columns:
        fields, divisor = _QUANTITIES[column]
        for row, value, change in zip(table.rows, numbers.values(column), changes, strict=True):
            with faults.gathering(row.place):
                if row.cells[column]:
                    if change.keys() & fields:
                        raise InputError.at(row.place, "two columns give the same ramp; keep one")
                    change |= dict.fromkeys(fields, _checked(row, column, value / divisor, numbers))
    return changes


def _checked(row: Row, column: str, value: float, numbers: Numbers) -> float | None:
    cell, place = row.cells[column], f"{row.place}, column {quoted(column)}"
    is_ramp = column.startswith("ramp")
    if cell.lower() in _NONE and (is_ramp or column == "initial_mw"):
        return None
    if math.isnan(value):
        raise InputError.at(place, numbers.objection(cell))
    if value < 0 and column == "cost_per_mw2h":
        raise InputError.at(place, f"{quoted(cell)} is negative, so the cost would not be convex")
    if value < 0 and is_ramp:
        raise InputError.at(place, f"{quoted(cell)} is negative; a ramp down is positive too")
    return value


def _check_names(units: dict[str, Unit], renamed: dict[str, str], faults: Faults) -> None:
    """A new name must not make a column of renewables ambiguous."""
    owners = {loosely(unit.name): one for one, unit in units.items() if unit.name}
    owners = {label: one for label, one in owners.items() if one not in renamed}
    owners |= {loosely(one): one for one in units}
    for one, place in renamed.items():
        name = units[one].name or one
        if (other := owners.setdefault(loosely(name), one)) != one:
            faults.add(place, f"{quoted(name)} also names unit {other}; give each its own name")
