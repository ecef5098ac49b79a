import inspect
import json
import math

import pytest

import tieline
from tests.support.flows import flows_mw
from tests.support.grids import HORIZON
from tieline.errors import InputError
from tieline.messages.grid import Forecast, PiecewiseCost, PolynomialCost
from tieline.messages.objective import Objective
from tieline_agent.model.columns import by_id
from tieline_agent.model.demand import ANY_HOUR, demand_mw
from tieline_agent.readers.formats import read_network
from tieline_agent.readers.pandapower import attributes
from tieline_agent.readers.pandapower.reader import convert
from tieline_agent.readers.tables.regions import apply_regions
from tieline_study.case.data import CaseData
from tieline_study.scheduling.central import solve_central

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("pandapower"),
    pytest.mark.filterwarnings("ignore"),
]


@pytest.fixture(scope="module")
def pp():
    import pandapower

    return pandapower


@pytest.fixture
def net(pp):
    """A loop through transformers of two and three windings, with every kind of switch."""
    net = pp.create_empty_network(sn_mva=50)
    for index, kv in {3: 220, 5: 220, 8: 110, 9: 110, 12: 110, 20: 20, 21: 110}.items():
        pp.create_bus(net, kv, index=index, name=f"B{index}", zone="west" if kv > 200 else "east")
    pp.create_bus(net, 110, index=30, in_service=False)
    line = {"r_ohm_per_km": 0.05, "x_ohm_per_km": 0.4, "c_nf_per_km": 9, "max_i_ka": 0.5}
    pp.create_line_from_parameters(net, 3, 5, 40, **line, parallel=2, max_loading_percent=80)
    for ends in ((8, 9), (12, 21), (8, 21), (9, 21), (21, 30)):
        pp.create_line_from_parameters(net, *ends, 20, **line)
    net.line.loc[4, "in_service"] = False
    pp.create_switch(net, 21, 3, "l", closed=False)
    pp.create_switch(net, 9, 12, "b")
    pp.create_switch(net, 8, 21, "b", z_ohm=30)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 1.5}
    pp.create_transformer_from_parameters(
        net, 3, 8, 200, 220, 110, 0.3, 12, 60, 0.1, shift_degree=2, tap_changer_type="Ratio", **taps
    )
    pp.create_transformer3w_from_parameters(
        net, 5, 9, 20, 220, 110, 20, 150, 100, 50, 10, 11, 12, 0.3, 0.3, 0.3, 30, 0.1
    )
    pp.create_impedance(net, 8, 12, 0.01, 0.2, 100)
    pp.create_ext_grid(net, 3)
    pp.create_gen(net, 5, 40, min_p_mw=10, max_p_mw=90, name="Harbour", type="coal")
    pp.create_sgen(net, 20, 30, scaling=0.5)
    pp.create_storage(net, 21, 4, 10)
    pp.create_load(net, 12, 100, scaling=0.9)
    pp.create_load(net, 21, 35)
    pp.create_load(net, 30, 99)
    pp.create_shunt(net, 9, 0, p_mw=1.5)
    pp.create_ward(net, 8, 7, 0, 2, 0)
    pp.create_dcline(net, 5, 21, 20, 2, 0.5, 1, 1, max_p_mw=60)
    pp.create_poly_cost(net, 0, "gen", 25, cp2_eur_per_mw2=0.1)
    pp.create_pwl_cost(net, 0, "ext_grid", [[0, 10, 20], [10, 30, 50]])
    return net


def test_flows_are_those_of_pandapower(pp, net):
    network = read_network(pp.to_json(net).encode(), "upload")
    pp.rundcpp(net)
    outputs = {
        f"{table} {index}": [-mw if table == "storage" else mw] * 2
        for table in ("ext_grid", "gen", "sgen", "storage")
        for index, mw in net[f"res_{table}"].p_mw.items()
    }
    ours = flows_mw(CaseData(network, Forecast(horizon=HORIZON)), outputs, {"dcline 0": [20, 20]})
    theirs = {f"line {index}": mw for index, mw in net.res_line.p_from_mw[:4].items()}
    theirs["trafo 0"], theirs["impedance 0"] = (
        net.res_trafo.p_hv_mw[0],
        net.res_impedance.p_from_mw[0],
    )
    theirs |= {"trafo3w 0 hv": net.res_trafo3w.p_hv_mw[0], "trafo3w 0 lv": -15}
    assert {name: ours[name][0] for name in theirs} == pytest.approx(theirs, abs=1e-6)
    assert abs(theirs["impedance 0"]) > 1


def test_ids_names_limits_and_costs_are_kept(pp, net):
    network = convert("net.json", pp.to_json(net))
    buses = {bus.id: (bus.name, bus.region, bus.load_mw) for bus in network.buses}
    assert (buses[3], buses[9]) == (("B3", "west", 0), ("B9", "east", 0))
    assert buses[12] == ("B12", "east", 90)
    units = {unit.id: unit for unit in network.units}
    gen = units["gen 0"]
    assert (gen.name, gen.kind, gen.min_mw, gen.max_mw) == ("Harbour", "coal", 10, 90)
    assert gen.cost == PolynomialCost(linear=25, quadratic=0.1)
    assert units["ext_grid 0"].cost == PiecewiseCost(points=[(0, 0), (10, 200), (30, 1200)])
    assert (units["sgen 0"].min_mw, units["sgen 0"].max_mw) == (15, 15)
    ratings = {branch.id: branch.rating_mw for branch in network.branches}
    assert ratings["line 0"] == pytest.approx(3**0.5 * 220 * 0.5 * 2 * 0.8)
    assert (ratings["trafo 0"], ratings["trafo3w 0 lv"], ratings["impedance 0"]) == (200, 50, None)
    assert any(one.startswith("held at p_mw") and "storage 0" in one for one in network.notes)
    assert "merged by closed switches: bus 12 into 9" in network.notes


def test_controllable_storage_and_emergency_ratings_are_read(pp, net):
    limits = {"min_p_mw": -8, "max_p_mw": 5, "min_e_mwh": 2, "controllable": True}
    pp.create_storage(net, 21, 0, 40, soc_percent=25, **limits)
    net.line.loc[0, "max_loading_percent_nminus1"] = 120
    network = convert("net.json", pp.to_json(net))
    (store,) = network.storage
    assert (store.id, store.bus, store.charge_mw, store.discharge_mw) == ("storage 1", 21, 5, 8)
    assert (store.min_mwh, store.initial_mwh, store.energy_mwh) == (2, 10, 40)
    assert "storage 1" not in {unit.id for unit in network.units}
    emergency = {branch.id: branch.emergency_mw for branch in network.branches}
    assert emergency["line 0"] == pytest.approx(3**0.5 * 220 * 0.5 * 2 * 1.2)
    assert emergency["line 1"] is None


def test_a_kind_that_is_not_modelled_is_named(pp, net):
    pp.create_motor(net, 21, 1, 0.9)
    with pytest.raises(InputError, match="table 'motor': this kind is not modelled"):
        convert("net.json", pp.to_json(net))


def test_nothing_that_a_file_names_is_imported(pp, net, tmp_path, monkeypatch):
    (tmp_path / "trap.py").write_text(f"open({str(tmp_path / 'sprung')!r}, 'w')\nclass Trap: ...")
    monkeypatch.syspath_prepend(tmp_path)
    trap, whole = (
        {"_module": "trap", "_class": "Trap", "_object": "{}"},
        json.loads(pp.to_json(net)),
    )
    whole["_object"] |= {"extra": trap, "name": trap}
    whole["_object"]["load"]["_module"] = "trap"
    assert len(convert("net.json", json.dumps(whole)).units) == 4
    bus = whole["_object"]["bus"]
    bus["_object"] = bus["_object"].replace('"B3"', json.dumps(trap))
    with pytest.raises(InputError, match="table bus: its cells hold Python objects"):
        convert("net.json", json.dumps(whole))
    assert not (tmp_path / "sprung").exists()


def test_a_net_in_memory_is_read_like_its_file(pp, net, capfd):
    before = pp.to_json(net)
    assert tieline.read_case(net)._checked().network == convert("net", before)
    assert (pp.to_json(net), *capfd.readouterr()) == (before, "", "")


def test_every_table_and_column_that_pandapower_lists_has_a_fate(pp):
    from pandapower.network_structure import get_structure_dict

    listed = get_structure_dict()
    tables = {one for one in listed if isinstance(listed[one], dict)}
    tables = {one for one in tables if not one.startswith(("_", "res_"))}
    others = tables - {*attributes.TABLES, *attributes.LEFT_OUT}
    assert [one for one in others if "in_service" not in listed[one]] == []  # These are refused.
    for table in attributes.TABLES:
        creator = f"create_{table.replace('trafo', 'transformer')}"
        create = getattr(pp, f"{creator}_from_parameters", None) or getattr(pp, creator)
        columns = {*listed[table], *inspect.signature(create).parameters}
        columns -= {"net", "index", "kwargs", "check", "geodata", "coords"}
        assert [one for one in columns if not attributes.fate_of(table, one)] == [], table


@pytest.fixture
def pair(pp):
    """A grid at 20 per MWh and a unit at 5, with 80 MW of load. Bus 2 is behind a closed switch."""
    net = pp.create_empty_network()
    for name, zone in (("2", 1), ("3", 2), ("annex", 2)):
        pp.create_bus(net, 110, name=name, zone=zone)
    pp.create_line_from_parameters(net, 0, 1, 10, 0, 0.4, 0, 1)
    pp.create_switch(net, 1, 2, "b")
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=200)
    pp.create_gen(net, 1, 10, min_p_mw=0, max_p_mw=50)
    pp.create_load(net, 1, 71)
    pp.create_load(net, 2, 9)
    pp.create_poly_cost(net, 0, "ext_grid", 20)
    pp.create_poly_cost(net, 0, "gen", 5)
    return net


def case_of(pp, net, **load_mw):
    network = convert("net.json", pp.to_json(net))
    forecast = Forecast(horizon=ANY_HOUR, load_mw={name: [mw] for name, mw in load_mw.items()})
    return CaseData(network, by_id(network, forecast))


def no_maximum(pp, net):
    net.gen.max_p_mw = math.nan
    return 80 * 5, "no max_p_mw: gen 0"


def no_minimum(pp, net):
    net.gen.min_p_mw, net.poly_cost.loc[1, "cp1_eur_per_mw"] = math.nan, 30
    return 80 * 20, "no min_p_mw, and may run down to zero: gen 0"


def flags_as_numbers(pp, net):
    pp.create_sgen(net, 1, 0, min_p_mw=0, max_p_mw=30)
    pp.create_poly_cost(net, 0, "sgen", 1)
    net.sgen["controllable"], net.line["in_service"] = 1.0, 1
    return 50 * 5 + 30, ""


def a_fixed_unit_with_no_cost(pp, net):
    pp.create_sgen(net, 1, 20)
    return 50 * 5 + 10 * 20, "held at one output"


def a_bus_with_no_branch(pp, net):
    pp.create_bus(net, 110, zone=2)
    return 850, ""


def a_load_behind_an_open_switch(pp, net):
    net.switch.closed = False
    return 50 * 5 + 21 * 20, "cut off from every ext_grid and gen: load 1 (9 MW)"


def a_cost_of_a_dcline(pp, net):
    pp.create_poly_cost(net, pp.create_dcline(net, 0, 1, 0, 0, 0, 1, 1, max_p_mw=5), "dcline", 3)
    return 850, "costs of dclines and loads are ignored: dcline 0"


def own_tables_and_columns(pp, net):
    net["plan"] = net.load.set_index(["bus", "p_mw"])
    net.line["owner"] = "us"
    return 850, "meaning is not known: line.owner"


@pytest.mark.parametrize(
    "change",
    [
        no_maximum,
        no_minimum,
        flags_as_numbers,
        a_fixed_unit_with_no_cost,
        a_bus_with_no_branch,
        a_load_behind_an_open_switch,
        a_cost_of_a_dcline,
        own_tables_and_columns,
    ],
)
def test_the_least_cost_by_hand_and_the_note(pp, pair, change):
    cost, note = change(pp, pair)
    case = case_of(pp, pair)
    objective = Objective(kind="cost", curtailment_price_per_mwh=0)
    assert solve_central(case, objective).cost == pytest.approx(cost)
    assert note in " ".join(case.notes)


@pytest.mark.parametrize(
    ("columns", "demand"),
    [
        ({"1": 60}, [0, 60, 9]),
        ({"name:3": 60, "annex": 8}, [0, 60, 8]),
        ({"name:2": 4, "area:2": 160}, [4, 142, 18]),
    ],
)
def test_a_column_reaches_its_own_bus_alone(pp, pair, columns, demand):
    case = case_of(pp, pair, **columns)
    assert demand_mw(case.network, case.forecast).tolist() == [demand]
    assert any("a number means the bus with that index" in note for note in case.notes)


def test_a_table_of_regions_need_not_list_a_merged_bus(pp, pair):
    network = apply_regions(case_of(pp, pair).network, b"bus,region\n0,A\n1,B", "regions.csv")
    assert [bus.region for bus in network.buses] == ["A", "B", "B"]
