"""PSS/E, UCTE, CGMES and XIIDM. pypowsybl builds the networks, and checks the flows."""

import math
import re

import numpy as np
import pytest

import tieline
from tests.support import powsybl
from tests.support.flows import flows_mw
from tieline.errors import InputError
from tieline.messages.grid import Forecast
from tieline.messages.outages import Outage
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import ANY_HOUR, demand_mw
from tieline_agent.readers import apart
from tieline_agent.readers.formats import read_model
from tieline_agent.readers.powsybl import reader
from tieline_study.case.data import CaseData
from tieline_study.case.split import split

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("powsybl"),
    pytest.mark.filterwarnings("ignore"),
]


@pytest.fixture(scope="module")
def pp():
    import pypowsybl

    return pypowsybl


@pytest.fixture
def read(monkeypatch):
    """In this process, which saves starting the library for each file."""
    monkeypatch.setattr(reader, "apart", lambda source, name, read, *more: read(name, *more))
    return lambda data: CaseData(read_model(data, "upload")[0], Forecast(horizon=ANY_HOUR))


def saved(model, format, **parameters):
    files = powsybl.files_of(model, format, **parameters)
    return powsybl.zipped(files) if format == "CGMES" else next(iter(files.values()))


def with_shifted_tap(pp):
    model = pp.network.create_four_substations_node_breaker_network()
    model.update_phase_tap_changers(id="TWT", tap=20)
    return model


NETWORKS = {
    "node-breaker, HVDC": (with_shifted_tap, "XIIDM", {}),
    "three windings, half ties": (
        lambda pp: pp.network.create_micro_grid_be_network(),
        "XIIDM",
        {},
    ),
    "a closed switch": (lambda pp: pp.network.create_micro_grid_nl_network(), "XIIDM", {}),
    "CGMES 2.4.15": (with_shifted_tap, "CGMES", {}),
    "CGMES 3": (
        lambda pp: pp.network.create_ieee14(),
        "CGMES",
        {"iidm.export.cgmes.cim-version": "100"},
    ),
    "RAW": (lambda pp: pp.network.create_ieee57(), "PSS/E", {}),
    "RAWX": (lambda pp: pp.network.create_ieee14(), "PSS/E", {"psse.export.raw-format": "false"}),
    "paired halves": (lambda pp: powsybl.merged(), "XIIDM", {}),
    "UCTE": (lambda pp: powsybl.merged(), "UCTE", {"ucte.export.naming-strategy": "Counter"}),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_flows_are_those_of_pypowsybl(pp, read, name, tmp_path):
    build, format, parameters = NETWORKS[name]
    case = read(data := saved(build(pp), format, **parameters))
    (path := tmp_path / f"grid{reader.ending_of(data, '') or '.zip'}").write_bytes(data)
    model = pp.network.load(path)
    pp.loadflow.run_dc(
        model, pp.loadflow.Parameters(component_mode=pp.loadflow.ComponentMode.ALL_CONNECTED)
    )
    outputs = {id.strip(): [-mw] for id, mw in model.get_generators().p.items()}
    set_mw = model.get_hvdc_lines().target_p
    ours = flows_mw(case, outputs, {one.id: [set_mw.get(one.id, 0)] for one in case.network.links})
    theirs = {**model.get_branches().p1, **model.get_boundary_lines().query("not paired").p}
    for id, row in model.get_3_windings_transformers().iterrows():
        theirs |= {f"{id} {side}": row[f"p{side}"] for side in "123"}
    theirs = {id.strip(): mw for id, mw in theirs.items()}
    assert {id: ours[id][0] for id in theirs} == pytest.approx(theirs, abs=1e-3)
    assert max(map(abs, theirs.values())) > 5


def test_ties_ratings_regions_and_kinds(read):
    case = read(saved(powsybl.merged(), "XIIDM"))
    parts, per_ampere = split(case), math.sqrt(3) / 1000
    assert list(parts.regions) == ["BE", "NL"] and list(case.renewable_mw) == ["BE plant"]
    tie = parts.ties[0]
    assert (tie.rating_mw, tie.emergency_mw) == pytest.approx(
        (per_ampere * 400 * 90, per_ampere * 380 * 150)
    )
    assert tie.reactance_pu == pytest.approx(20 * 100 / (380 * 400))


def test_users_ids_name_loads_buses_and_outages(pp, read):
    network = read(saved(pp.network.create_micro_grid_be_network(), "XIIDM")).network
    columns = {"BE-Load_1": [10], "99b219f3-4593-428b-a4da-124a54630178": [20]}
    forecast = by_id(network, Forecast(horizon=ANY_HOUR, load_mw=columns))
    names = [bus.name for bus in network.buses]
    demand = dict(zip(names, demand_mw(network, forecast)[0], strict=True))
    assert (demand["BE-Busbar_6"], demand["BE_TR_BUS4"]) == (10, 20)
    span = {"start": ANY_HOUR.start, "end": ANY_HOUR.end}
    case = CaseData(network, forecast, outages=[Outage(element="BE-TR3_1", **span)])
    assert [one.element[-2:] for one in case.outages] == [" 1", " 2", " 3"]


def test_an_open_switch_leaves_out_what_it_cuts_off(pp, read):
    model = with_shifted_tap(pp)
    model.open_switch("S1VL1_LD1_BREAKER")
    case = read(saved(model, "XIIDM"))
    assert sum(bus.load_mw for bus in case.network.buses) == model.get_loads().p0.sum() - 80
    assert any(note.endswith("cut off: LD1 (80 MW)") for note in case.notes)
    assert {"S1VL2_BBS1", "S1VL2_BBS2"} <= {bus.name for bus in case.network.buses}


@pytest.fixture(scope="module")
def raw(pp):
    """IEEE 14, with bus 14 in area 7 and three ratings on the first line."""
    text = saved(pp.network.create_ieee14(), "PSS/E").decode()
    text = re.sub(r"(?m)^(14,'[^']*',[\d.]+,\d,)\d+", r"\g<1>7", text, count=1)
    text = re.sub(r"(?m)^(1,2,'[^']*'(,[^,]*){4})(,[^,]*){3}", r"\1,100,110,125", text, count=1)
    return text


def test_areas_numbers_and_emergency_ratings_of_psse(read, raw):
    case = read(raw.encode())
    assert {bus.id: bus.region_name for bus in case.network.buses if bus.id > 12} == {
        13: "1",
        14: "7",
    }
    line = case.network.branches[0]
    assert (line.rating_mw, line.emergency_mw) == pytest.approx((100, 125))


@pytest.mark.parametrize(("ratings", "emergency_mw"), [("100,100,100", 100), ("100,0,0", None)])
def test_only_a_missing_emergency_rating_is_left_to_a_percentage(read, raw, ratings, emergency_mw):
    line = read(raw.replace("100,110,125", ratings).encode()).network.branches[0]
    assert line.emergency_mw == pytest.approx(emergency_mw)


def test_a_temporary_limit_below_the_permanent_one_is_named(read):
    powsybl.limit(model := powsybl.exporter(), id := "BSITE_11 BSITE_12 1", "ONE", 1000, 400)
    case = read(saved(model, "XIIDM"))
    line = next(one for one in case.network.branches if one.id == id)
    assert line.emergency_mw == line.rating_mw == pytest.approx(math.sqrt(3) * 380)
    assert f"temporary limits below the permanent one are ignored: {id}" in case.notes


def test_a_bus_of_type_4_takes_its_load_and_its_branches_out(read, raw):
    whole, less = (
        read(raw.encode()),
        read(re.sub(r"(?m)^(14,'[^']*',[\d.]+,)1", r"\g<1>4", raw).encode()),
    )
    loads = [sum(bus.load_mw for bus in one.network.buses) for one in (whole, less)]
    assert loads[0] - loads[1] == pytest.approx(14.9) and 14 not in {
        b.id for b in less.network.buses
    }
    assert len(whole.network.branches) - len(less.network.branches) == 2


@pytest.mark.parametrize("code", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_them(pp, read, raw, code):
    _, format, parameters = NETWORKS["UCTE"]
    others = saved(powsybl.merged(), format, **parameters), saved(powsybl.merged(), "XIIDM")
    for text in (raw, *map(bytes.decode, others)):
        assert read(text.replace("\n", "\r\n").encode(code)) == read(text.encode())


def test_bad_files(pp, read, raw):
    cgmes = powsybl.files_of(pp.network.create_ieee14(), "CGMES")
    xml = saved(powsybl.exporter(), "XIIDM")
    for data, message in (
        (raw.encode()[: len(raw) // 2], "cut short"),
        (re.sub(r"(?m)^1,2,'", "1,-2,'", raw).encode(), "branch L-1--2-01: .* minus sign; write 2"),
        (re.sub(r"(?m)^1,5,'", "1,2,'", raw).encode(), "branch L-1-2-01: it is listed twice"),
        (re.sub(r"(?m)^1,5,'", "1,55,'", raw).encode(), "there is no bus 55"),
        (
            raw.replace("MACHINE DATA\n", "MACHINE DATA\n4,'1',1\n", 1).encode(),
            "does not read its induction machines at bus 4",
        ),
        (raw.replace(",35,", ",30,", 1).encode(), "version 30; save it .* 33 or 35"),
        (b"##C 2007.05.01\n##N\n##ZBE\nxxx\n", "pypowsybl .* says: Unknown UCTE country"),
        (xml.replace(b"?>", b'?><!DOCTYPE a [<!ENTITY b "c">]>', 1), "DOCTYPE"),
        (next(iter(cgmes.values())), "one part of a CGMES model"),
        (
            powsybl.zipped({k: v for k, v in cgmes.items() if "_SSH" not in k}),
            "1 EQ file and 0 SSH",
        ),
    ):
        with pytest.raises(InputError, match=message):
            read(data)


def test_without_the_extra_the_error_says_what_to_install(raw, monkeypatch):
    monkeypatch.setattr(apart, "find_spec", lambda module: None)
    with pytest.raises(InputError, match=r"pip install 'tieline\[powsybl\]'"):
        read_model(raw.encode(), "grid.raw")


def test_a_day_from_a_folder_and_from_memory(tmp_path):
    model = powsybl.merged()
    (tmp_path / "our export.xiidm").write_bytes(saved(model, "XIIDM"))
    (tmp_path / "renewables.csv").write_text(
        "time,BE plant\n2030-01-01 00:00,300\n2030-01-01 01:00,60"
    )
    (tmp_path / "units.csv").write_text("id,cost_per_mwh,ramp_mw_per_min\nNL plant,30,5")
    case = tieline.read_case(tmp_path)
    result = tieline.schedule(case)
    assert result.curtailment_mwh == pytest.approx(tieline.central(case).curtailment_mwh, abs=0.1)
    assert (
        result.curtailment_mwh < tieline.central(case).regions.isolated_curtailment_mwh.sum() - 40
    )
    assert np.array_equal(tieline.read_case(model).ties.rating_mw, case.ties.rating_mw)
