"""Networks that pypowsybl builds, and the files that it writes of them."""

import io
import zipfile


def files_of(model, format, **parameters):
    with zipfile.ZipFile(model.save_to_binary_buffer(format, parameters)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def country(code, kv, load_mw, source, sign):
    """Two buses, each with a half tie, under the ids that UCTE asks for."""
    import pypowsybl

    model, level = pypowsybl.network.create_empty(code), f"{code[0]}SITE_1"
    buses = [f"{level}{number}" for number in "12"]
    model.create_substations(id=level[:6], country=code)
    model.create_voltage_levels(
        id=level, substation_id=level[:6], topology_kind="BUS_BREAKER", nominal_v=kv
    )
    for number, bus in enumerate(buses):
        model.create_buses(id=bus, voltage_level_id=level)
        place, point = {"voltage_level_id": level, "bus_id": bus}, f"XBORDE1{number}"
        line = {"r": 0, "x": 10.0 + 5 * number, "g": 0, "b": 0, "p0": sign * 10, "q0": 0}
        model.create_boundary_lines(id=f"{bus} {point} 1", pairing_key=point, **place, **line)
        limit(model, f"{bus} {point} 1", "NONE", 100 + 10 * sign, 150)
    ends = {f"voltage_level{side}_id": level for side in "12"} | {
        "bus1_id": buses[0],
        "bus2_id": buses[1],
    }
    model.create_lines(id=f"{buses[0]} {buses[1]} 1", r=0, x=20.0, g1=0, b1=0, g2=0, b2=0, **ends)
    model.create_loads(id=f"{code} town", p0=load_mw, q0=0, **place)
    model.create_generators(
        id=f"{code} plant",
        energy_source=source,
        min_p=0,
        max_p=400,
        target_p=load_mw + 20 * sign,
        target_v=kv,
        voltage_regulator_on=True,
        **place | {"bus_id": buses[0]},
    )
    model.create_minmax_reactive_limits(id=f"{code} plant", min_q=-100, max_q=100)
    return model


def exporter():
    return country("BE", 380.0, 50.0, "WIND", 1)


def importer():
    return country("NL", 400.0, 300.0, "THERMAL", -1)


def merged():
    model = exporter()
    model.merge([importer()])
    return model


def limit(model, id, side, permanent_a, temporary_a):
    model.create_operational_limits(
        element_id=[id] * 3,
        side=[side] * 3,
        name=["permanent", "20 min", "1 min"],
        type=["CURRENT"] * 3,
        value=[permanent_a, temporary_a, 2 * temporary_a],
        acceptable_duration=[-1, 1200, 60],
    )
