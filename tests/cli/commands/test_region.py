"""`tieline region`, `tieline verify`, their plots and their manual."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from tests.agent.verification.test_verify import changed, published
from tests.support.line_grid import SHAPES, line
from tieline_cli.output.region.geometry import faces, floor
from tieline_cli.output.region.plot import plot
from tieline_study.case.files import write_forecast, write_series
from tieline_study.case.writer import write_case
from tieline_study.samples.demo import demo_case


@pytest.fixture
def tieline(call, tmp_path):
    """The command, in a folder that has the operator's folder `home` and a register."""
    own = line()
    write_forecast(tmp_path / "home", own.forecast)
    (tmp_path / "home/network.json").write_text(own.network.model_dump_json())
    (tmp_path / "home/ties.json").write_text(own.border.model_dump_json())
    regions = [{"name": name, "url": f"http://{name}.test"} for name in ("home", "west", "east")]
    register = {"regions": regions, "ties": [tie.model_dump() for tie in own.ties]}
    (tmp_path / "register.json").write_text(json.dumps(register))
    return call


def test_the_region_comes_as_tables_as_json_and_as_a_plot(tieline):
    shown = tieline("region", "home", "--period", 1, "--plot", "plots/home.png")
    assert shown.status == 0
    assert re.search(r"1 \(13:00\) +-50.0 to 50.0 +-80.0 to 130.0", shown.out)
    assert all(word in shown.out for word in ("exact", "inner estimate", "Half-spaces"))
    assert Path("plots/home.png").read_bytes().startswith(b"\x89PNG")
    answer = json.loads(tieline("region", "home", "--json").out)
    assert answer["shape"] == line().shape().model_dump(mode="json")
    assert answer["limits"]["interfaces"]["east"]["most_import_mw"] == [130, 130]


def test_exchanges_and_schedules_are_answered_with_a_status(tieline):
    assert "15.00 MWh" in tieline("region", "home", "--exchange", "west=-25", "--period", 0).out
    columns = {"w": [0, 0], "e1": [90, 60], "e2": [0, 0]}
    write_series(Path("flows.csv"), line().forecast.horizon, columns)
    blocked = tieline("region", "home", "--check-flows", "flows.csv")
    assert blocked.status == 1
    assert "the rating of branch 1-2 (80.00 MW) is exceeded by 10.00 MW" in blocked.out
    assert "has 10.00 MW too much" in tieline("region", "home", "--check", "flows.csv").out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--period 2", "periods count from 0 to 1"),
        ("--exchange west", "is not INTERFACE=MW"),
        ("--exchange south=1", "the region has west, east"),
        ("--plot a.doc", "must end in .png"),
        ("--region east", "it holds region home"),
        ("--register none.json", "none.json: it cannot be read"),
        ("--angles a.csv", "only with --check"),
    ],
)
def test_bad_options_are_explained(tieline, options, cause):
    ended = tieline("region", "home", *options.split())
    assert (ended.status, cause in ended.err) == (2, True)


def test_verify_fails_with_details_on_a_stretched_publication(tieline):
    passed = tieline("verify", "home", "--method", "grouped", "--samples", 100)
    assert (passed.status, "100 of 100" in passed.out) == (0, True)
    stretched = changed(published(line(), "per-tie"), "import_mw", lambda mw: 1.1 * mw)
    Path("p.json").write_text(stretched.model_dump_json())
    options = "verify", "home", "--publication", "p.json", "--samples", 100
    failed = tieline(*options)
    assert (failed.status, "is out of reach by" in failed.out) == (1, True)
    assert json.loads(tieline(*options, "--json").out)["feasible"] < 100


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "two-groups"])
def test_flat_and_many_sided_regions_are_drawn(name, tmp_path):
    shape = line(**SHAPES[name]).shape()
    plot(shape, "home", [0], tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text()
    assert all(f"Import, interface {group} (MW)" in drawn for group in shape.groups)


def test_the_drawn_floor_and_faces_are_those_of_a_wedge():
    low = [[0, 0, 0], [0, 9, 0], [4, 0, 0], [4, 9, 0], [9, 0, 5], [9, 9, 5]]
    points = np.array([*low, [0, 0, 5], [0, 9, 5]], dtype=float)
    corners, triangles = floor(points)
    assert (corners.tolist(), len(triangles)) == (low, 4)
    assert [len(face) for face in faces(points)] == [4] * 6


def test_the_manuals_example_prints_what_it_says(tieline, capsys):
    write_case(demo_case(), Path("case"))
    assert "name one of the case's: 1, 2" in tieline("region", "case").err
    assert tieline("region", "case", "--region", 2, "--exchange", "1=0").status == 0
    tieline("split", "case", "--out", "operators")
    manual = (Path(__file__).parents[3] / "docs/guides/studies.md").read_text()
    code, printed = re.search(r"```python\n([^`]*)```\s+```text\n([^`]*)```", manual).groups()
    exec(code, {})
    assert capsys.readouterr().out == printed
