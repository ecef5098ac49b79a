"""The commands that start no service, and what every command does with bad input."""

import json
import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.support.oracle import central_optimum_mwh
from tieline.messages.register import Register
from tieline_study.audit.checks import audit
from tieline_study.case.data import read_case_data
from tieline_study.result.folder import AuditedResult
from tieline_study.result.summary import Summary
from tieline_study.result.tables import Tables
from tieline_study.samples.demo import demo_case
from tieline_study.scheduling import services
from tieline_study.scheduling.central import solve_central
from tieline_study.scheduling.failures import NoScheduleError


def test_version(call):
    assert call("--version") == (0, f"tieline {version('tieline')}\n", "")


def test_the_command_itself_imports_nothing_heavy():
    code = "import sys, tieline_cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "pydantic", "tieline_agent", "tieline_coordinator", "tieline_study"} & set(
        loaded
    )


def test_split_writes_a_folder_per_region_and_the_register(call, demo_folder, tmp_path):
    assert call("split", demo_folder, "--out", "parts").status == 0
    register = Register.model_validate_json((tmp_path / "parts/register.json").read_text())
    assert [region.name for region in register.regions] == ["1", "2", "3"]
    for region in register.regions:
        network = json.loads((tmp_path / "parts" / region.name / "network.json").read_text())
        assert {bus["area"] for bus in network["buses"]} == {int(region.name)}


def test_central_prints_the_optimum_and_writes_a_secure_result(call, demo_folder, tmp_path):
    ended, case = call("central", demo_folder, "--out", "out"), read_case_data(demo_folder)
    optimum, checked = central_optimum_mwh(case), audit(case, tmp_path / "out")
    alone = json.loads((tmp_path / "out/summary.json").read_text())["isolated_curtailment_mwh"]
    assert ended.status == 0
    assert f"Central optimum: {optimum:,.2f} MWh" in ended.out
    assert f"With ties open: {alone:,.2f} MWh" in ended.out
    assert checked.violations == []
    assert checked.curtailment_mwh == pytest.approx(optimum, abs=1e-3)


def test_central_minimises_cost(call, demo_folder, tmp_path):
    ended = call(
        "central", demo_folder, "--objective", "cost", "--curtailment-price", 5, "--out", "out"
    )
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["objective"] == {"kind": "cost", "curtailment_price_per_mwh": 5}
    assert 0 < summary["cost"] < summary["isolated_cost"]
    for key in ("cost", "isolated_cost"):
        assert f"at a cost of {summary[key]:,.2f}" in ended.out


def test_agents_share_the_cores_unless_told_otherwise(monkeypatch):
    monkeypatch.setattr(services, "usable_cores", lambda: 8)
    assert [services.agent_settings(n, None, None).workers for n in (1, 3, 9)] == [8, 2, 1]
    assert services.agent_settings(3, None, 5).workers == 5


def test_central_fails_on_a_case_without_a_dispatch(call, demo_folder):
    (demo_folder / "renewables.csv").unlink()
    (demo_folder / "load.csv").write_text("time,area:1\n2030-01-01T00:00Z,99999\n")
    ended = call("central", demo_folder)
    assert (ended.status, ended.out) == (1, "")
    assert "no secure schedule" in ended.err


def test_a_result_that_fails_the_audit_is_removed(tmp_path):
    case = demo_case()
    best = solve_central(case)
    wrong = best.model_copy(update={"output_mw": best.output_mw | {"G1": [9999.0] * 24}})
    summary = Summary(
        curtailment_mwh=best.curtailment_mwh,
        promised_curtailment_mwh=None,
        isolated_curtailment_mwh=None,
        exchanges=0,
        regions={},
        timings_s={},
    )
    with pytest.raises(NoScheduleError, match="G1 is above its maximum"):
        AuditedResult(case, Tables.of(case.network, {"all": wrong}, {}), summary)
    sound = AuditedResult(case, Tables.of(case.network, {"all": best}, {}), summary)
    sound.tables.dispatch["G1"] = [9999.0] * 24  # As a fault in the writing would.
    with pytest.raises(NoScheduleError, match="G1 is above its maximum"):
        sound.write(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_the_example_takes_its_options(call, tmp_path):
    options = "--day", "2020-07-01", "--minutes", "30", "--hvdc"
    assert call("example", "rts-gmlc", *options, "--out", "case").status == 0
    case = read_case_data(tmp_path / "case")
    assert str(case.forecast.horizon) == "48 periods of 30 minutes from 2020-07-01 00:00 UTC"
    assert len(case.network.links) == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run [red]\x1b[2J --out out", r"[red]\x1b[2J: there is no such folder"),
        ("run case", "Missing option '--out'"),
        ("run case --out case/load.csv", "case/load.csv: it cannot be used as a result folder"),
        ("demo --out case/load.csv/out", "case/load.csv/out: it cannot be used"),
        ("run case --out out --rounds -1", "rounds: Input should be greater"),
        ("demo --gap nan", "gap: Input should be"),
        ("demo --effort 0", "effort: Input should be greater than 0"),
        ("demo --workers 0", "workers: Input should be greater"),
        ("demo --no-repair --repair-rounds 2", "--no-repair: it contradicts"),
        ("demo --method-of 2", "--method-of: '2' is not REGION=per-tie or REGION=grouped"),
        ("demo --method-of 9=grouped", "there is no region 9; the regions are 1, 2, 3"),
        ("demo --method-of 1=grouped --method-of 1=per-tie", "region 1 is given two methods"),
        ("central case --curtailment-price 5", "only with --objective cost"),
        ("split case --out case/load.csv", "it cannot be written"),
        ("central case/load.csv", "load.csv"),
        ("example rts-gmlc --day 2021-01-01 --out out", "not 2021-01-01"),
        ("example rts-gmlc --day 2020-02-30 --out out", "--day"),
        ("agent serve --port 70000", "port: Input should be less than or equal to 65535"),
    ],
)
def test_bad_input_is_explained(call, demo_folder, line, message):
    ended = call(*line.split())
    assert (ended.status, ended.out) == (2, "")
    assert message in ended.err


def test_a_case_that_cannot_be_read_spares_an_earlier_result(call, tmp_path):
    (tmp_path / "summary.json").write_text("{}")
    assert call("run", "mistyped", "--out", tmp_path).status == 2
    assert (tmp_path / "summary.json").exists()
