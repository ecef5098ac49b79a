"""Read a pandapower network from JSON.

pandapower itself works out the branches, so that flows are those of its DC power flow.
"""

import json
import re

from tieline.messages.grid import Network
from tieline_agent.names import quoted
from tieline_agent.readers.apart import apart
from tieline_agent.readers.faults import Faults
from tieline_agent.readers.notes import Notes, some
from tieline_agent.readers.pandapower.conversion import UNITS, Conversion
from tieline_agent.readers.text import decode

_READ = {"bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline", *UNITS}
_READ |= {"load", "shunt", "ward", "poly_cost", "pwl_cost"}
_READ |= {"trafo_characteristic_table", "shunt_characteristic_table"}
_SETTINGS = ("version", "format_version", "name", "f_hz", "sn_mva")
_FRAME = {"_module": "pandas.core.frame", "_class": "DataFrame"}
_TYPE = re.compile(r"u?int\d*|U?Int\d+|[fF]loat\d*|bool(ean)?|object|str(ing)?")


def read_pandapower(data: bytes, name: str) -> Network:
    return apart("pandapower network", name, convert, decode(data, name))


def convert(name: str, text: str) -> Network:
    """In this process, with whatever errors the library raises."""
    import pandapower
    from pandapower.converter.pypower import to_ppc

    notes = Notes()
    net = pandapower.from_json_string(_tables_alone(text, name, notes), convert=True)
    own = {table: net[table].copy() for table in _READ if table in net}
    net.dcline = net.dcline.iloc[:0]
    if not net.ext_grid.in_service.any():  # It wants a reference, which we do not.
        pandapower.create_ext_grid(net, net.bus.index[net.bus.in_service][0])
    net.poly_cost, net.pwl_cost = net.poly_cost.iloc[:0], net.pwl_cost.iloc[:0]
    case = to_ppc(
        net, calculate_voltage_angles=True, init="flat", check_connectivity=False, mode="pf"
    )
    return Conversion(name, net, case, own, notes).network()


def _tables_alone(text: str, name: str, notes: Notes) -> str:
    """pandapower imports and calls whatever a file names, so it is given plain tables only."""
    whole, faults = json.loads(text), Faults()
    content = whole["_object"]
    content = json.loads(content) if isinstance(content, str) else content
    kept = {
        key: content[key] for key in _SETTINGS if isinstance(content.get(key), str | int | float)
    }
    for table, entry in content.items():
        if not isinstance(entry, dict) or entry.get("_class") != "DataFrame":
            continue
        frame = json.loads(entry["_object"])
        if table in _READ:
            if "_module" in json.dumps(frame):
                faults.add(f"{name}, table {table}", "its cells hold Python objects; remove them")
            types = {k: v for k, v in entry.get("dtype", {}).items() if _TYPE.fullmatch(v)}
            kept[table] = _FRAME | {"_object": json.dumps(frame), "orient": "split", "dtype": types}
        elif "in_service" in frame["columns"]:
            column = frame["columns"].index("in_service")
            active = [
                at for at, row in zip(frame["index"], frame["data"], strict=True) if row[column]
            ]
            if table == "controller":
                notes.add("controllers are not run", *active)
            elif active:
                cause = (
                    f"this kind is not modelled; take {some(active)} out of service to do without"
                )
                faults.add(f"{name}, table {quoted(table)}", cause)
    faults.raise_any()
    return json.dumps(
        {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": kept}
    )
