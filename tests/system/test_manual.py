"""The manual's three starts, run as they stand, and its generated pages."""

import csv
import re
from pathlib import Path

import pytest

from tests.support.manual import follow, shell_blocks

DOCS = Path(__file__).parents[2] / "docs"


def start(name):
    return (DOCS / "start" / f"{name}.md").read_text()


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.slow
def test_the_desks_start_commits_a_schedule_in_15_commands(tmp_path):
    commands = [
        line for block in shell_blocks(start("desk")) for line in block.splitlines() if line
    ]
    assert commands.index("tieline coordinator run") < 15
    assert all(line.startswith("tieline ") and ";" not in line for line in commands)
    printed = follow(start("desk"), tmp_path)
    assert re.search(r"^Run \w+ is committed, for 24 periods", printed, re.MULTILINE)
    flows = [
        float(row["flow_mw"]) for row in table(tmp_path / "schedule.csv") if row["tie"] == "L13"
    ]
    imports = [-float(row["import_mw:L13"]) for row in table(tmp_path / "dispatch-1.csv")]
    assert flows == pytest.approx(imports, abs=1e-3) and len(flows) == 24 and max(flows) > 50

    shown = printed + "".join(path.read_text() for path in tmp_path.glob("*.log"))
    secrets = [*tmp_path.rglob("*.token"), tmp_path / "token.key"]
    assert len(secrets) == 7 and not any(path.read_text().strip() in shown for path in secrets)
    assert {path.stat().st_mode & 0o777 for path in [*secrets, *tmp_path.glob("region-*")]} == {
        0o600
    }


@pytest.mark.slow
def test_the_operators_start_ends_with_a_file_for_the_desk(tmp_path):
    assert "Ready for 24 periods" in follow(start("operator"), tmp_path)
    handed = (tmp_path / "region-1.json").read_text()
    assert (tmp_path / "coordinator.token").read_text().strip() in handed
    assert (tmp_path / "operator.token").read_text().strip() not in handed and "bus" not in handed


@pytest.mark.slow
def test_the_researchers_start(tmp_path, monkeypatch, capsys):
    assert "Benefit captured: 0.99" in follow(start("researcher"), tmp_path)
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n([^`]*)```", start("researcher"))), {})
    ours, central = map(float, capsys.readouterr().out.splitlines()[-1].split())
    assert central <= ours + 0.01 < 1.05 * central


def test_the_reference_is_that_of_the_code():
    import manual

    stale = [path.name for path, text in manual.pages().items() if path.read_text() != text]
    assert stale == [], "run `make docs`"
