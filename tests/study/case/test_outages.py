"""Outages and ties' ramps reach the case folder, the command and the Python API."""

import json
import math
from dataclasses import replace

import pandas as pd
import pytest

import tieline
from tests.support.operation import hour, outage, pair
from tieline_agent.capability import SecurityRegion
from tieline_study.api.case import Case
from tieline_study.case.data import read_case_data
from tieline_study.case.files import write_forecast
from tieline_study.case.split import split, write_split
from tieline_study.case.survey import survey
from tieline_study.case.writer import write_optional_tables

CASE = replace(
    pair([100] * 4, [100] * 4, per_hour=500),
    outages=(outage("tie", 1, 2), outage("wind", 3, 4, 10)),
    tie_ramps={"tie": 1.0},
)


@pytest.fixture
def folder(tmp_path):
    write_forecast(folder := tmp_path / "case", CASE.forecast)
    write_optional_tables(CASE, folder)
    (folder / "network.json").write_text(CASE.network.model_dump_json())
    return folder


def test_a_folder_reads_back_and_each_operator_gets_its_own(folder, tmp_path):
    assert read_case_data(folder) == CASE
    write_split(split(CASE), tmp_path / "parts")
    held = {name: SecurityRegion.from_folder(tmp_path / "parts" / name).outages for name in "12"}
    assert [(one.kind, one.element) for one in held["1"]] == [("tie", "tie")]
    assert [one.element for one in held["2"]] == ["tie", "wind"]
    assert (
        json.loads((tmp_path / "parts/register.json").read_text())["ties"][0]["ramp_mw_per_min"]
        == 1
    )


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("outages.csv", "element,start,end\nL9,2030-03-01,2030-03-02\n", "row 2: there is no unit"),
        ("tie_ramps.csv", "tie,ramp_mw_per_min\ncoal,1\n", "no tie 'coal'"),
        ("tie_ramps.csv", "tie,ramp_mw_per_min\ntie,-1\n", "'-1' is no ramp"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(folder, name, text, told):
    (folder / name).write_text(text)
    with pytest.raises(tieline.InputError, match=told):
        read_case_data(folder)


def test_a_misspelt_file_is_refused_and_an_outage_on_another_day_is_noted(folder):
    (folder / "outages.csv").rename(folder / "outage.csv")
    with pytest.raises(tieline.InputError, match=r"save it as outages\.csv"):
        read_case_data(folder)
    assert "does not reach 1 outage" in replace(CASE, outages=[outage("tie", 30, 31)]).notes[0]


def test_check_finds_a_region_that_an_outage_leaves_short(folder):
    rows = "".join(f"{one},2030-03-01 01:00,2030-03-01 02:00\n" for one in ("tie", "coal", "gas"))
    (folder / "outages.csv").write_text(f"element,start,end\n{rows}")
    assert "period 1" in survey(folder, None, solve=True).regions[0].conflict


def test_the_python_api_shows_them_and_takes_changes():
    case = Case(CASE, "Europe/Berlin")
    assert (
        case.outages["element"].tolist() == ["tie", "wind"]
        and case.ties["ramp_mw_per_min"]["tie"] == 1
    )
    for solve in (tieline.schedule, tieline.central):
        assert solve(case).tie_flows["tie"].tolist() == pytest.approx([100, 0, 70, 10], abs=1e-3)
    case.ties["ramp_mw_per_min"] = math.inf
    case.outages.loc[2] = ["tie", pd.Timestamp(hour(0)), pd.Timestamp(hour(1)), 5]
    result = tieline.schedule(case)
    assert result.tie_flows["tie"].tolist() == pytest.approx([5, 0, 100, 10], abs=1e-3)
    notes = [one.text for one in result.plot_tie_flows("tie").layout.annotations]
    assert notes[-2:] == ["Out of service", "Limited to 5 MW"]


@pytest.mark.parametrize(
    ("row", "told"),
    [
        (["oil", hour(0), hour(1), None], "row 0: there is no unit, branch or tie 'oil'"),
        (["coal", "2030-03-01 00:00", hour(1), None], "row 0, start: it should have timezone"),
        (["coal", 8, 14, None], "row 0, start: give a time with its zone"),
    ],
)
def test_a_bad_row_of_the_frame_is_refused(row, told):
    case = Case(CASE)
    case.outages = pd.DataFrame([row], columns=case.outages.columns)
    with pytest.raises(tieline.InputError, match=told):
        tieline.central(case)
