"""Read a pandapower network from JSON.

pandapower itself works out the branches, so that flows are those of its DC power flow.
"""

import inspect
import json
import re
from typing import Any

from tieline.errors import InputError
from tieline.messages.grid import Network
from tieline_agent.names import quoted, some
from tieline_agent.readers.apart import Source, apart, passing_on_warnings
from tieline_agent.readers.document import parse_json
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.notes import NO_EFFECT, UNKNOWN, Notes
from tieline_agent.readers.pandapower import attributes
from tieline_agent.readers.pandapower.conversion import Conversion
from tieline_agent.readers.tables.numbers import flag
from tieline_agent.readers.text import decode

_READ = (*attributes.TABLES, *attributes.CHARACTERISTICS)
_SETTINGS = ("version", "format_version", "name", "f_hz", "sn_mva")
_FRAME = {"_module": "pandas.core.frame", "_class": "DataFrame"}
_TYPE = re.compile(r"u?int\d*|U?Int\d+|[fF]loat\d*|bool(ean)?|object|str(ing)?")
_BUS_COLUMN = re.compile(r"((from|to|hv|mv|lv)_)?bus")


def read_pandapower(data: bytes, name: str) -> Network:
    source = Source("pandapower network", "pandapower", "pandapower")
    return apart(source, name, convert, decode(data, name))


def convert(name: str, text: str) -> Network:
    """In this process, with whatever errors the library raises."""
    import pandapower
    from pandapower.converter.pypower import to_ppc

    notes = Notes()
    plain = _tables_alone(text, name, notes)
    with passing_on_warnings("pandapower", notes):
        net = pandapower.from_json_string(plain, convert=True)
        _check(name, net, notes)
        own = {table: net[table].copy() for table in _READ if table in net}
        net.dcline = net.dcline.iloc[:0]
        net.poly_cost, net.pwl_cost = net.poly_cost.iloc[:0], net.pwl_cost.iloc[:0]
        # It wants one reference bus, which we do not, and objects to set points that differ.
        net.gen, net.ext_grid = net.gen.iloc[:0], net.ext_grid.iloc[:0]
        pandapower.create_ext_grid(net, net.bus.index[net.bus.in_service][0])
        case = to_ppc(
            net, calculate_voltage_angles=True, init="flat", check_connectivity=False, mode="pf"
        )
    return Conversion(name, net, case, own, notes).network()


def _check(name: str, net: Any, notes: Notes) -> None:
    if not net.bus.in_service.any():
        raise InputError.at(name, "no bus is in service")
    faults, without_effect, unknown = Faults(), list[str](), list[str]()
    for table in attributes.TABLES:
        rows = net[table][net[table].in_service] if "in_service" in net[table] else net[table]
        defaults = _defaults(table)
        for column in rows.columns:
            usual = (0, "", "null", defaults.get(column))
            given = [at for at, one in rows[column].dropna().items() if one not in usual]
            fate = attributes.fate_of(table, column)
            if given and fate == "ignored":
                notes.add(f"the {column} is ignored", *(f"{table} {at}" for at in given))
            elif given and fate != "used":
                (without_effect if fate else unknown).append(f"{table}.{column}")
            if _BUS_COLUMN.fullmatch(str(column)):
                for at, bus in net[table][column][~net[table][column].isin(net.bus.index)].items():
                    faults.add(f"{name}, {table} {at}", f"there is no bus {bus}")
    notes.add_all(NO_EFFECT, without_effect)
    notes.add_all(UNKNOWN, unknown)
    faults.raise_any()


def _defaults(table: str) -> dict[str, object]:
    import pandapower

    create = getattr(pandapower, f"create_{table.replace('trafo', 'transformer')}")
    return {name: one.default for name, one in inspect.signature(create).parameters.items()}


def _tables_alone(text: str, name: str, notes: Notes) -> str:
    """pandapower imports and calls whatever a file names, so it is given plain tables only."""
    content, faults = parse_json(text, name)["_object"], Faults()
    content = json.loads(content) if isinstance(content, str) else content
    kept = {
        key: content[key] for key in _SETTINGS if isinstance(content.get(key), str | int | float)
    }
    for table, entry in content.items():
        if not isinstance(entry, dict) or entry.get("_class") != "DataFrame":
            continue
        frame, place = json.loads(entry["_object"]), f"{name}, table {quoted(table)}"
        is_plain = isinstance(frame, dict) and {"columns", "index", "data"} <= frame.keys()
        if table in _READ and is_plain:
            if "_module" in json.dumps(frame):
                faults.add(f"{name}, table {table}", "its cells hold Python objects; remove them")
            types = {k: v for k, v in entry.get("dtype", {}).items() if _TYPE.fullmatch(v)}
            types |= _make_flags(frame, table, place, faults)
            kept[table] = _FRAME | {"_object": json.dumps(frame), "orient": "split", "dtype": types}
        elif table in _READ:
            faults.add(place, "it has an index of several levels; give it a plain one")
        elif table.startswith(("res_", "_")) or not (frame.get("data") if is_plain else frame):
            continue
        elif is_plain and _is_equipment(table, frame["columns"]):
            column = frame["columns"].index("in_service")
            rows = zip(frame["index"], frame["data"], strict=True)
            if active := [at for at, row in rows if flag(str(row[column])) is not False]:
                advice = f"take {some(active)} out of service to do without"
                faults.add(place, f"this kind is not modelled; {advice}")
        elif table == "controller":
            notes.add("controllers are not run", *frame["index"])
        else:
            notes.add("tables that are passed over", table)
    faults.raise_any()
    return json.dumps(
        {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": kept}
    )


def _is_equipment(table: str, columns: list[str]) -> bool:
    """A user's own table may have a column `in_service` too."""
    from pandapower import create_empty_network

    is_own = table in create_empty_network() or any("bus" in str(one) for one in columns)
    return is_own and "in_service" in columns and table not in attributes.LEFT_OUT


def _make_flags(frame: dict[str, Any], table: str, place: str, faults: Faults) -> dict[str, str]:
    """In place, since a column that has had gaps holds 1.0 for true. Returns their new types."""
    types = {}
    for at, column in enumerate(frame["columns"]):
        if column not in attributes.FLAGS:
            continue
        types[column] = "bool"
        default = column in ("in_service", "closed") or (table, column) == ("gen", "controllable")
        for index, row in zip(frame["index"], frame["data"], strict=True):
            if (value := default if row[at] is None else flag(str(row[at]))) is None:
                cause = f"its {column} is {quoted(str(row[at]))}, which is not true or false"
                faults.add(f"{place}, index {index}", cause)
            row[at] = value
    return types
