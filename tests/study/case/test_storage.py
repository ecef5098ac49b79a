"""Storage through the files, the command, the Python API and the audit."""

import csv
from dataclasses import replace

import pytest

import tieline
from tests.support.operation import hours, operate, pair, with_battery
from tieline.errors import InputError
from tieline.messages.grid import Store
from tieline_agent.readers.tables.storage import apply_storage
from tieline_study.api.case import Case
from tieline_study.audit.checks import audit_tables
from tieline_study.case.data import read_case_data
from tieline_study.case.split import split
from tieline_study.case.writer import write_case
from tieline_study.result.tables import Tables
from tieline_study.samples.demo import demo_case
from tieline_study.scenarios.chain import starting_from

HEADER = "id,bus,charge_mw,discharge_mw,energy_mwh,initial_mwh,final_mwh,charge_efficiency\n"
CASE = pair([0, 0, 50, 50], [80, 80, 0, 0], per_hour=1e4)
BATTERY = "canary-battery"


def read(text, network=CASE.network):
    return apply_storage(network, text.encode(), "storage.csv").storage


def test_the_table_adds_units_and_amends_those_of_the_network():
    given = {"bus": 1, "charge_mw": 10, "discharge_mw": 20, "energy_mwh": 40}
    assert read(f"{HEADER}A,1,10,20,40,5,7,0.9\nB,1,10,20,40,Cyclic,,\n") == [
        Store(id="A", **given, initial_mwh=5, final_mwh=7, charge_efficiency=0.9),
        Store(id="B", **given),
    ]
    (amended,) = read(f"id;standing_loss;charge_mw\n{BATTERY};0,01;\n", with_battery(CASE).network)
    assert (amended.standing_loss, amended.charge_mw) == (0.01, 60)


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("A,9,10,20,40,5,,", "row 2: the network has no bus '9'"),
        ("A,1,10,20,40,,,", "row 2: no initial_mwh is given"),
        ("A,1,10,20,40,50,,", "row 2.*initial_mwh 50 is above energy_mwh 40"),
        ("A,1,-10,20,40,5,,", "row 2.*charge_mw"),
        ("A,1,10,20,40,5,,90", "row 2, column charge_efficiency: .*write 90% as 0.9"),
        ("A,1,ten,20,40,5,,", "row 2, column charge_mw"),
        ("coal,1,10,20,40,5,,", "'coal' is the id of a unit"),
        ("A,1,10,20,40,5,,\nA,1,10,20,40,5,,", "row 3: 'A' is also in"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(row, told):
    with pytest.raises(InputError, match=told):
        read(f"{HEADER}{row}\n")


def test_a_case_with_storage_and_an_inflow_reads_back_and_splits(tmp_path):
    case = demo_case(battery=True)
    case = replace(
        case, forecast=case.forecast.model_copy(update={"inflow_mw": {"S1": [5.0] * 24}})
    )
    write_case(case, tmp_path)
    assert read_case_data(tmp_path) == case
    parts = split(case).regions
    assert [(len(one.network.storage), len(one.forecast.inflow_mw)) for one in parts.values()] == [
        (0, 0),
        (0, 0),
        (1, 1),
    ]
    write_case(demo_case(), tmp_path)
    assert read_case_data(tmp_path) == demo_case()


def test_an_agent_takes_both_tables(bare):
    operator = operate(bare, CASE)
    network = operator.network().model_dump_json().encode()
    operator.upload_network(
        network, "network.json", storage=(f"{HEADER}A,1,0,20,40,5,,\n".encode(), "s.csv")
    )
    rows = "".join(f"{time:%Y-%m-%dT%H:%MZ},3\n" for time in hours(0, 4).times)
    files = {"inflow": ("inflow.csv", f"time,A\n{rows}")}
    bare.http.patch(f"{operator.url}/v1/forecasts", files=files).raise_for_status()
    assert sum(operator.dispatch(bare.run().id).output_mw["A"]) == pytest.approx(12, abs=1e-3)


def test_python_adds_a_unit_and_shows_its_output_and_its_energy(tmp_path):
    case = Case(CASE)
    case.storage.loc["B", ["bus", "charge_mw", "discharge_mw", "energy_mwh", "initial_mwh"]] = [
        "1",
        50,
        50,
        100,
        0,
    ]
    result = tieline.schedule(case, compare=True)
    assert result.dispatch["B"].tolist() == pytest.approx([-50, -50, 50, 50], abs=1e-3)
    assert result.stored_energy["B"].tolist() == pytest.approx([50, 100, 50, 0], abs=1e-3)
    assert (result.benefit_captured, result.isolated_curtailment_mwh) == pytest.approx(
        (1, 160), abs=1e-3
    )
    assert result.plot_stored_energy().data[0].y[1] == pytest.approx(100, abs=1e-3)
    assert min(min(one.y) for one in result.plot_dispatch(1).data) == pytest.approx(-50, abs=1e-3)
    result.write(tmp_path)
    rows = list(csv.DictReader((tmp_path / "stored_energy.csv").read_text().splitlines()))
    assert float(rows[1]["B"]) == pytest.approx(100, abs=1e-3)
    case.storage.loc["B", "initial_mwh"] = 101
    with pytest.raises(InputError, match=r"case.storage, row B.*above energy_mwh"):
        tieline.central(case)


def test_a_chain_carries_the_energy_and_keeps_the_final_level():
    (store,) = starting_from(with_battery(CASE, initial_mwh=20), {BATTERY: 70}).network.storage
    assert (store.initial_mwh, store.final_mwh) == (70, 20)


@pytest.mark.parametrize(
    ("output_mw", "battery", "told"),
    [
        ([-50, -50, 50, 50], {}, None),
        ([-60, -50, 50, 50], {}, "is above its capacity by 10.000 MWh at 2030-03-01 01:00"),
        ([-50, -50, 50, 50], {"discharge_efficiency": 0.8}, "is below its least by 25.000 MWh"),
        ([-50, -50, 50, 50], {"final_mwh": 5}, "ends below its final level by 5.000 MWh"),
        ([-50, -50, 50, 50], {"charge_mw": 45}, "charges too much by 5.000 MW"),
        ([-40, -50, 50, 50], {"initial_mwh": None}, "ends below its final level by 10.000 MWh"),
    ],
)
def test_the_audit_carries_the_outputs_out(output_mw, battery, told):
    wind_mw = [-mw for mw in output_mw[:2]] + [0, 0]
    dispatch = {"coal": [0] * 4, "gas": [0] * 4, "wind": wind_mw, BATTERY: output_mw}
    tables = Tables(dispatch, {"tie": wind_mw}, {}, {})
    found = audit_tables(
        with_battery(CASE, **battery), tables, {"curtailment_mwh": 160 - sum(wind_mw)}
    )
    assert told in found.violations[0] if told else not found.violations


def test_a_unit_that_a_frame_leaves_without_an_initial_level_is_named_as_cyclic():
    case = tieline.examples.demo(battery=True)
    assert tieline.central(case).warnings == []
    case.storage.loc["S1", "initial_mwh"] = float("nan")
    assert tieline.central(case).warnings == ["taken as cyclic, as its initial_mwh is NaN: S1"]
