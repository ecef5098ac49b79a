"""Whole runs on files with one oddity each, against values worked by hand."""

import json
import math

import pytest

from tests.support.in_process import coordinate
from tieline.errors import InputError
from tieline_agent.capability import SecurityRegion
from tieline_agent.readers.dialect import Dialect
from tieline_study.audit.checks import audit
from tieline_study.case.data import CaseData, read_case_data
from tieline_study.case.split import split, write_split
from tieline_study.scheduling.central import solve_central

NETWORK = """mpc.baseMVA = 100;
mpc.bus = [70 1 0 0 0 0 0 1 0 0 1 1 1; 5 1 20 0 0 0 0 1 0 0 1 1 1; 31 1 300 0 0 0 4 1 0 0 1 1 1;
           99 1 0 0 0 0 4 1 0 0 1 1 1];
mpc.gen = [70 0 0 0 0 1 100 1 250 0; 31 0 0 0 0 1 100 1 400 0];
mpc.branch = [70 5 0 0.1 0 0 0 0 0 0 1 0 0; 5 31 0 0.2 0 150 0 0 0 0 1 0 0];
mpc.gen_name = {'Hill Wind'; 'Gas'};
mpc.dcline = [];
"""
"""Wind of 250 MW serves 20 MW at home and 150 MW over the tie: 80 MW is curtailed."""

DCLINE = "mpc.dcline = [70 {} 1 0 0 0 0 1 1 0 50 0 0 0 0 1 0.1];"
QUIRKS = {
    "none": ([], 80),
    "angle limit inside": ([("0 1 0 0; 5", "0 1 -360 4.5; 5")], 250 - 25 * math.pi),
    "angle limit on the tie": ([("0 1 0 0];", "0 1 -9 9];")], 230 - 25 * math.pi),
    "shifted and limited tie": ([("0 0 1 0 0];", "0 -9 1 -4.5 4.5];")], 230 - 37.5 * math.pi),
    "negative reactance": (
        [("0.1 0 0 0 0 0 0 1 0 0", "-0.1 0 0 0 0 0 0 1 -4.5 1")],
        250 - 25 * math.pi,
    ),
    "shunt": ([("5 1 20 0 0", "5 1 20 0 7")], 73),
    "negative load": ([("5 1 20", "5 1 -20")], 120),
    "pump": ([("1 400 0", "1 400 -30"), ("31 1 300", "31 1 100")], 100),
    "dcline between regions": ([("mpc.dcline = [];", DCLINE.format(31))], 30),
    "load fed only by a dcline": (
        [("mpc.dcline = [];", DCLINE.format(99)), ("99 1 0 0 0 0 4", "99 1 17 0 0 0 4")],
        60,
    ),
    "dcline inside": ([("mpc.dcline = [];", DCLINE.format(5))], 79),  # Its fixed loss only.
}


def write(folder, changes=(), **tables):
    text = NETWORK
    for old, new in changes:
        assert text.count(old) == 1
        text = text.replace(old, new)
    (folder / "Network.m").write_text(text)
    for name, table in ({"renewables": "time,hill wind\n2030-01-01 03:00,250\n"} | tables).items():
        (folder / f"{name}.csv").write_text(table)
    return folder


@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_run_is_secure_and_curtails_what_it_must(quirk, tmp_path):
    changes, curtailed_mwh = QUIRKS[quirk]
    case = read_case_data(write(tmp_path, changes))
    result = coordinate(case)
    assert result.violations(case, tmp_path / "out") == []
    assert result.curtailment_mwh == pytest.approx(curtailed_mwh, abs=1e-3)
    assert solve_central(case).curtailment_mwh == pytest.approx(curtailed_mwh, abs=1e-3)
    assert "G1,Hill Wind,,70," in (tmp_path / "out/names.csv").read_text()


def test_the_audit_sees_an_angle_limit(tmp_path):
    case = read_case_data(write(tmp_path))
    assert coordinate(case).violations(case, tmp_path / "out") == []
    limited = read_case_data(write(tmp_path, QUIRKS["angle limit on the tie"][0]))
    (violation,) = audit(limited, tmp_path / "out").violations
    assert violation.startswith(f"angle limit: L2 is exceeded by {150 - 25 * math.pi:.3f} MW")


REGIONS = "bus,region\n70,../Süd\n5,=Nord\n31,=Nord\n99,=Nord\n"


def test_named_regions_may_cut_across_areas(tmp_path):
    load = "time;area:0;area:4\n01.01.2030 03:00;60,5;200\n"
    write(
        tmp_path,
        [("70 1 0", "70 1 30")],
        regions=REGIONS,
        load=load,
        units="id,initial_mw\nGas,9\n",
    )
    case = read_case_data(tmp_path, Dialect(timezone="Europe/Berlin"))
    assert str(case.forecast.horizon).endswith("2030-01-01 02:00 UTC")
    parts = split(case)
    assert parts.regions["../Süd"].forecast.load_mw == {"70": [pytest.approx(36.3)]}
    assert parts.regions["=Nord"].forecast.load_mw == {"area:4": [200], "5": [pytest.approx(24.2)]}
    result = coordinate(case)
    assert result.violations(case, tmp_path / "out") == []
    assert result.curtailment_mwh == pytest.approx(250 - 60.5 - 150, abs=1e-3)

    write_split(parts, tmp_path / "parts")
    assert SecurityRegion.from_folder(tmp_path / "parts/%2E%2E%2FSüd").name == "../Süd"
    north = json.loads((tmp_path / "parts/%3DNord/network.json").read_text())
    assert north["units"][0]["initial_mw"] == 9


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"renewables": "time,Hil Wind\n2030-01-01,1\n"}, "row 1, .*did you mean 'Hill Wind'"),
        ({"renewables": "time,G1,Hill Wind\n2030-01-01,1,2\n"}, "also in .*column G1"),
        (
            {"regions": REGIONS, "load": "time,area:4,region:=Nord\n2030-01-01 03:00,1,2\n"},
            "load.csv, .*in another total too",
        ),
    ],
)
def test_a_column_must_mean_one_thing(tables, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_case_data(write(tmp_path, **tables))


def test_an_id_that_ends_like_a_unit_survives_every_file(tmp_path):
    case = read_case_data(write(tmp_path))
    units = [case.network.units[0].model_copy(update={"id": "wind_mw"}), case.network.units[1]]
    forecast = case.forecast.model_copy(update={"available_mw": {"wind_mw": [250]}})
    case = CaseData(case.network.model_copy(update={"units": units}), forecast)
    assert coordinate(case).violations(case, tmp_path / "out") == []
    write_split(split(case), tmp_path / "parts")
    assert SecurityRegion.from_folder(tmp_path / "parts/0").forecast == forecast


def test_hours_may_be_numbered_if_the_heading_says_how(tmp_path):
    rows = "".join(f"2030-01-01,{hour},5\n" for hour in range(1, 25))
    case = read_case_data(write(tmp_path, renewables=f"Date,Hour Ending,G1\n{rows}"))
    assert str(case.forecast.horizon) == "24 periods of 60 minutes from 2030-01-01 00:00 UTC"
    assert read_case_data(write(tmp_path, renewables=f"Date,Hour,G1\n{rows}")) == case
    with pytest.raises(InputError, match=r"renewables\.csv, row 1: .* from 0 or from 1"):
        read_case_data(write(tmp_path, renewables=f"Date,Hour,G1\n{rows[:30]}"))
