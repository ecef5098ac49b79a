"""What was stored or written for the released version works with today's, and the reverse."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.compatibility.conftest import MAIN, PYTHON, RELEASED, program, python
from tests.support.command import PATIENCE_S, eventually
from tests.support.manual import follow
from tieline.tokens import new_token
from tieline_study.audit.checks import audit
from tieline_study.case.data import read_case_data

HERE = Path(__file__).parent
OLD, NEW = "released", "today"

on_sqlite = pytest.mark.parametrize("new_url", ["sqlite"], indirect=True)


def states(runs):
    return [run["state"] for run in runs]


def test_the_list_of_what_is_released_is_true():
    assert python(OLD, HERE / "surface.py") == (HERE / "released.txt").read_text()


def test_released_databases_open_whole_and_work_on(versions, parts):
    versions.start(OLD, [OLD] * 3)
    assert states(versions.program(OLD, "fill", parts)) == ["completed", "failed", "completed"]
    half = versions.program(OLD, "overlap")
    stored = versions.program(OLD, "dump")
    assert len(stored["region 1"]["dispatches"]) == 3 and stored["region 1"]["status"]["refusals"]
    versions.stop()

    (key := versions.folder / "key").write_text(new_token())
    versions.start(NEW, [NEW] * 3, desk_options=["--token-key-file", key])
    assert versions.program(OLD, "dump") == stored
    today = versions.program(NEW, "dump")
    for number, region in enumerate(today["regions"], start=1):
        # The half was run on a forecast that a later upload covers. Only today's version tells.
        standing = today[f"region {number}"]["status"].pop("in_force")
        assert standing["outdated"] == [half["id"]]
        assert region.pop("asks_for_run", False) == bool(standing["obstacle"])
    assert today == stored
    assert not stored["region 1"]["in force at the end"]["schedule"]
    run = versions.program(OLD, "run")
    after = versions.program(OLD, "dump")
    assert run["state"] == "completed" and after["runs"][1]["superseded_by"] == run["id"]
    assert after["region 3"]["in force"]["schedule"]["id"] == run["id"]
    # The whole horizon was uploaded after its half, though it was stored first.
    dispatch, (whole, _) = after["region 1"]["dispatches"][0], after["region 1"]["inputs"][2]
    for unit, available_mw in whole["available_mw"].items():
        parts_mw = zip(dispatch["output_mw"][unit], dispatch["curtailment_mw"][unit], strict=True)
        assert list(map(sum, parts_mw)) == pytest.approx(available_mw, abs=1e-3)


@on_sqlite
@pytest.mark.parametrize(
    ("clients", "coordinator", "agents"),
    [
        (OLD, NEW, [NEW, NEW, NEW]),
        (NEW, OLD, [OLD, OLD, OLD]),
        (OLD, NEW, [OLD, OLD, NEW]),
        (NEW, OLD, [NEW, NEW, OLD]),
    ],
    ids=["released clients", "today's clients", "released agents", "a released coordinator"],
)
def test_each_party_upgrades_when_it_likes(versions, parts, clients, coordinator, agents):
    versions.start(coordinator, agents)
    runs = versions.program(clients, "fill", parts)
    assert states(runs) == ["completed", "failed", "completed"]
    held = versions.program(clients, "dump")
    for tie in runs[-1]["schedule"]["ties"]:
        imports = held[f"region {tie['from_region']}"]["dispatches"][0]["import_mw"][tie["id"]]
        flows = runs[-1]["schedule"]["flow_mw"][tie["id"]]
        assert [-mw for mw in imports] == pytest.approx(flows, abs=1e-3)

    half, mixed = versions.program(clients, "overlap"), OLD in (coordinator, *agents)
    assert half["state"] == "completed"
    assert any("as a whole" in warning for warning in half["warnings"]) == mixed
    held = versions.program(clients, "dump")
    for region in "123":
        assert held[f"region {region}"]["schedules"][1]["state"] == "superseded"
        at_the_end = held[f"region {region}"]["in force at the end"]["schedule"]
        assert (at_the_end and at_the_end["id"]) == (None if mixed else runs[-1]["id"])


@on_sqlite
def test_a_released_coordinator_is_sent_no_note_that_it_would_refuse(versions, parts):
    failing = "from tieline_agent.solvers import simplex; "
    failing += "simplex._Batch.pivot = lambda b: b.stuck.fill(True); "
    versions.start(OLD, [NEW, OLD, OLD], agent_prelude=failing)
    assert states(versions.program(OLD, "fill", parts))[0] == "completed"
    assert "a library solved" in json.dumps(versions.program(OLD, "dump")["region 1"]["status"])


@pytest.mark.parametrize("page", ["walkthrough.md", "coordinator.md"])
def test_the_released_walk_throughs_work_today(page, tmp_path):
    assert '"state": "completed"' in follow((RELEASED / "source/docs" / page).read_text(), tmp_path)


def test_released_folders_open_today(tmp_path):
    def tieline(version, *arguments):
        return python(version, "-c", MAIN, *arguments, cwd=tmp_path)

    tieline(OLD, "demo", "--out", "old")
    tieline(OLD, "split", "old/case", "--out", "parts")
    assert audit(read_case_data(tmp_path / "old/case"), tmp_path / "old").violations == []
    flows = "--check-flows", "old/tie_flows.csv"
    assert "It can be dispatched" in tieline(NEW, "region", "parts/1", *flows)

    tieline(NEW, "run", "old/case", "--out", "new")
    old, new = (json.loads((tmp_path / one / "summary.json").read_text()) for one in ("old", "new"))
    assert old.keys() <= new.keys() and old["regions"]["1"].keys() <= new["regions"]["1"].keys()
    assert new["curtailment_mwh"] <= old["curtailment_mwh"] + 0.01
    for table in (tmp_path / "old").glob("*.csv"):
        header = table.read_text().splitlines()[0]
        assert (tmp_path / "new" / table.name).read_text().startswith(header)


def test_a_released_state_folder_opens_today(tmp_path):
    python(OLD, "-c", MAIN, "demo", "--out", "demo", cwd=tmp_path)
    endpoints, held = tmp_path / "state/endpoints.json", {}
    for version in (OLD, NEW):
        command = [PYTHON[version], "-I", "-c", MAIN, "up", "demo/case", "--state", "state"]
        up = subprocess.Popen(command, cwd=tmp_path)
        try:
            eventually(lambda: up.poll() is not None or endpoints.exists())  # noqa: B023
            if version == OLD:
                program(OLD, endpoints, "run")
            held[version] = endpoints.read_text(), program(OLD, endpoints, "dump")
            assert held[version][1]["runs"][0]["state"] == "completed"
        finally:
            up.terminate()
            up.wait(PATIENCE_S)
    assert held[NEW] == held[OLD]
