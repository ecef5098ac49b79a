"""`tieline check`, and what it tells an operator whose region has no dispatch."""

import json

import pytest

from tests.system.test_quirks import write

HOURS = "time,G1\n2030-01-01 02:00,250\n2030-01-01 03:00,250\n"
AT_THREE = "period 1 (2030-01-01 03:00 UTC): "


def test_it_prints_what_it_understood(call, tmp_path):
    ended = call("check", write(tmp_path), "--timezone", "Europe/Berlin")
    assert ended.status == 0
    assert "from 2030-01-01 02:00 UTC (2030-01-01 03:00 CET)" in ended.out
    assert "Between 0 and 4: 1 tie (L2 150 MW)" in ended.out
    _, importer = json.loads(call("check", tmp_path, "--json").out)["regions"]
    counts = [importer[key] for key in ("name", "buses", "islands", "most_load_mw", "capacity_mw")]
    assert counts == ["4", 2, 2, 300, 400]
    assert "No time series" in call("check", tmp_path / "Network.m").out


def test_it_reports_the_faults_of_all_files_at_once(call, tmp_path):
    tables = {"load": "time,5\n2030-01-01 03:00,\n", "renewables": "time,G1\nnoon,1\n"}
    ended = call("check", write(tmp_path, [("5 31 0", "5 32 0")], **tables))
    assert ended.status == 2
    for place in ("(mpc.branch row 2)", "load.csv, row 2", "renewables.csv, row 2"):
        assert place in ended.err


def load(bus, *mw):
    return f"time,{bus}\n2030-01-01 02:00,{mw[0]}\n2030-01-01 03:00,{mw[1]}\n"


@pytest.mark.parametrize(
    ("changes", "tables", "told"),
    [
        (
            [("1 400 0", "1 400 292")],
            {"load": load(31, 300, 100)},
            f"{AT_THREE}in the island of bus 31, minimum output exceeds load plus export capacity "
            "by 42.00 MW",
        ),
        (
            [],
            {"load": load(31, 300, 557)},
            "exceeds maximum output plus import capacity by 7.00 MW",
        ),
        ([], {"load": load(99, 0, 3)}, f"{AT_THREE}in the island of bus 99, load exceeds"),
        (
            [],
            {"units": "id,ramp_mw_per_hour,initial_mw\nGas,60,500\n"},
            "unit G2 (Gas) cannot ramp from its initial output of 500.00 MW to its maximum of "
            "400.00 MW; at 60.00 MW a period it misses by 40.00 MW",
        ),
        (
            [],
            {"units": "id,ramp_mw_per_hour\nGas,60\n", "load": load(31, 100, 500)},
            f"{AT_THREE}the ramp up of unit G2 (Gas) (60.00 MW) is exceeded by 40.00 MW",
        ),
        (
            [("0.1 0 0", "0.1 0 30")],
            {"load": load(5, 20, 200)},
            f"{AT_THREE}the rating of branch L1 (30.00 MW) is exceeded by 20.00 MW",
        ),
        (
            [("0 1 0 0; 5", "0 1 -9 0; 5")],
            {"load": load(5, 20, 200)},
            f"{AT_THREE}the angle limit of branch L1 (0.00 MW) is exceeded by 50.00 MW",
        ),
    ],
)
def test_it_names_the_period_and_the_limits_in_conflict(call, tmp_path, changes, tables, told):
    write(tmp_path, changes, renewables=HOURS, **tables)
    ended = call("check", tmp_path)
    assert (ended.status, told in ended.err) == (1, True), ended.err
    assert call("check", tmp_path, "--files-only").status == 0
