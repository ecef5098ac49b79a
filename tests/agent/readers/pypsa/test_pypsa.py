import shutil

import numpy as np
import pytest

import tieline
from tests.support.flows import flows_mw
from tieline.errors import InputError
from tieline_agent.readers.dialect import Dialect
from tieline_agent.readers.formats import read_model
from tieline_agent.readers.pypsa import attributes
from tieline_agent.readers.pypsa.conversion import Conversion
from tieline_agent.readers.pypsa.folder import is_pypsa_table
from tieline_agent.readers.pypsa.reader import from_netcdf
from tieline_study.case.data import CaseData, read_case_data
from tieline_study.case.split import split
from tieline_study.scheduling.central import solve_central

pytestmark = [
    pytest.mark.slow,
    pytest.mark.xdist_group("pypsa"),
    pytest.mark.filterwarnings("ignore"),
]


@pytest.fixture
def model():
    """Half-hours, in which the coal unit's ramp forces wind to be curtailed."""
    import pandas as pd
    import pypsa

    n = pypsa.Network(snapshots=pd.date_range("2030-07-01", periods=3, freq="30min"))
    n.add("Bus", ["north", "coast", "city"], v_nom=380, country=["DK", "DK", "DE"])
    n.add("Bus", "town", v_nom=220, country="DE")
    n.add("Line", "a", bus0="north", bus1="coast", x=20, s_nom=900)
    kind = "Al/St 240/40 4-bundle 380.0"
    n.add("Line", "b", bus0="coast", bus1="city", type=kind, length=90, s_nom=400, s_max_pu=0.7)
    n.add("Line", "c", bus0="north", bus1="city", x=35, s_nom=300)
    n.add("Transformer", "a", bus0="city", bus1="town", x=0.1, s_nom=500, tap_ratio=1.05)
    n.add("Transformer", "t", bus0="coast", bus1="town", x=0.2, s_nom=300, phase_shift=3)
    n.add("Link", "dc", bus0="north", bus1="town", p_nom=50, efficiency=0.96)
    n.add("Generator", "wind_mw", bus="north", p_nom=600, p_max_pu=[0.1, 1, 0.2], carrier="wind")
    ramps = {"ramp_limit_up": 0.15, "ramp_limit_down": 0.1}
    n.add("Generator", "coal", bus="city", p_nom=600, p_min_pu=0.2, marginal_cost=30, **ramps)
    n.add("Generator", "mothballed", bus="city", p_nom=900, active=False)
    n.add("Load", "homes", bus="town", p_set=[300, 320, 340])
    n.add("Load", "works", bus="town", p_set=100)
    return n


def converted(model):
    return CaseData(*Conversion("grid.nc", model, Dialect()).result())


def test_flows_are_those_of_pypsa(model):
    model.add("ShuntImpedance", "leak", bus="coast", g=1e-5)
    case = converted(model)
    model.generators_t.p_set["coal"] = [200.0, 100, 250]
    model.links.p_set = 25.0
    model.lpf()
    ours = flows_mw(case, model.generators_t.p, model.links_t.p0)
    lines, transformers = model.lines_t.p0, model.transformers_t.p0
    theirs = [lines.a, lines.b, lines.c, transformers.a, transformers.t]
    assert list(ours) == ["Line a", "b", "c", "Transformer a", "t"]
    np.testing.assert_allclose(list(ours.values()), theirs, atol=1e-6)


def test_the_optimum_is_that_of_pypsa(model):
    model.transformers.phase_shift = 0.0
    model.links.efficiency = 1.0
    case = converted(model)
    coal = case.network.units[1]
    assert (coal.ramp_up_mw_per_min, coal.ramp_down_mw_per_min) == pytest.approx((3, 2))
    model.remove("Generator", "mothballed")  # PyPSA cannot ramp beside an inactive unit.
    model.optimize(solver_options={"output_flag": False})
    spilled_mwh = (60 + 600 + 120 - model.generators_t.p["wind_mw"].sum()) / 2
    assert solve_central(case).curtailment_mwh == pytest.approx(spilled_mwh)
    assert spilled_mwh == pytest.approx((600 - (420 - 280)) / 2)


def least_cost(model):
    return tieline.central(tieline.read_case(model), objective="cost", curtailment_price=0).cost


@pytest.mark.parametrize(
    "unit",
    [
        {"efficiency_store": 0.8, "efficiency_dispatch": 0.9},
        {"inflow": [80, 0, 10], "p_min_pu": 0, "efficiency_dispatch": 0.8},
        {"cyclic_state_of_charge": True, "standing_loss": 0.2, "marginal_cost": 3},
    ],
    ids=["a battery", "a reservoir", "cyclic and leaking"],
)
def test_the_least_cost_with_storage_is_that_of_pypsa(model, unit):
    model.transformers.phase_shift, model.links.efficiency = 0.0, 1.0
    model.generators[["ramp_limit_up", "ramp_limit_down"]] = np.nan
    model.remove("Generator", "mothballed")
    model.snapshot_weightings = model.snapshot_weightings * 0.5
    without = least_cost(model)
    model.add("StorageUnit", "store", bus="city", p_nom=60, max_hours=0.5, **unit)
    ours = least_cost(model)
    model.optimize(solver_options={"output_flag": False})
    assert ours == pytest.approx(model.objective, rel=1e-6) and ours < without - 100


def test_a_bus_whose_name_is_a_number_keeps_it_beside_others(model):
    model.add("Bus", ["3", "40"], v_nom=380)
    ids = {bus.name: bus.id for bus in converted(model).network.buses}
    assert (ids["3"], ids["40"], ids["north"]) == (3, 40, 41)


def test_every_form_of_file_gives_the_same_case(model, tmp_path):
    model.calculate_dependent_values()
    case = converted(model)
    assert list(split(case).regions) == ["DE", "DK"]
    model.export_to_csv_folder(tmp_path / "folder")
    model.export_to_netcdf(tmp_path / "grid.nc")
    shutil.make_archive(tmp_path / "grid", "zip", tmp_path, "folder")
    assert read_case_data(tmp_path / "folder") == case
    assert CaseData(*read_model((tmp_path / "grid.zip").read_bytes(), "upload")) == case
    network, local = read_model(
        (tmp_path / "grid.nc").read_bytes(), "upload", Dialect("Europe/Berlin")
    )
    assert network == case.network
    assert local.horizon.start.isoformat() == "2030-06-30T22:00:00+00:00"


def test_what_is_not_modelled_is_named(model):
    model.add("Store", "tank", bus="city", e_nom=10)
    model.add("StorageUnit", "battery", bus="city", p_nom=10, spill_cost=1)
    assert {
        "ignored, as energy follows the periods' length: the weightings of stores",
        "stores are not modelled, and stay idle: tank",
        "the spill_cost of storage units is ignored: battery",
    } <= {*converted(model).network.notes}
    model.generators_t.ramp_limit_up["coal"] = [0.2, 0.5, 0.2]
    model.generators.loc["wind_mw", "e_sum_max"] = 0.1
    with pytest.raises(
        InputError, match=r"'wind_mw': it has e_sum_max.*\n.*'coal': a ramp_limit_up that"
    ):
        converted(model)


def test_every_kind_and_attribute_that_pypsa_lists_has_a_fate(model):
    others = (*attributes.TYPES, *attributes.DERIVED, *attributes.LEFT_OUT, *attributes.REFUSED)
    for part in (one for one in model.components.values() if one.name not in others):
        inputs = part.defaults.index[part.defaults.status.str.startswith("Input")]
        assert [one for one in inputs if not attributes.fate_of(part.name, one)] == [], part.name
        assert is_pypsa_table(f"{part.list_name}.csv")


def test_an_angle_limit_holds_both_ways(model):
    model.lines.loc["a", "v_ang_max"] = 2.0
    limit_mw = 380**2 / 20 * np.radians(2)
    line = converted(model).network.branches[0]
    assert line.flow_limits_mw(100) == pytest.approx((-limit_mw, limit_mw))


def test_piecewise_costs_in_a_netcdf_file_of_any_version(model):
    dataset, curve = model.export_to_netcdf(), "generators_pw_marginal_cost"
    dataset[curve] = (
        ("breakpoint", f"{curve}_i", f"{curve}_attr_i"),
        [[[0, 0]], [[0.5, 30]], [[1, 70]]],
    )
    labels = {f"{curve}_i": ["coal"], f"{curve}_attr_i": ["p_pu", "marginal_cost"]}
    network, _ = from_netcdf("grid.nc", bytes(dataset.assign_coords(labels).to_netcdf()))
    assert network.units[1].cost.points == [(0, 0), (300, 9000), (600, 30000)]


def test_a_network_in_memory_is_read_and_scheduled_in_silence(model, capfd, caplog):
    """Solved first, on other threads than ours. PyPSA makes the root logger print at `info`."""
    model.transformers.phase_shift = 0.0
    model.remove("Generator", "mothballed")
    model.optimize(solver_options={"output_flag": False, "threads": 2})
    capfd.readouterr()
    caplog.clear()
    with caplog.at_level("INFO"):
        case = tieline.read_case(model)
        result = tieline.schedule(case)
    assert (caplog.text, *capfd.readouterr()) == ("", "", "")
    assert (list(case.renewables), list(result.regions.index)) == (["wind_mw"], ["DE", "DK"])
    assert result.curtailment_mwh >= tieline.central(case).curtailment_mwh - 0.01
