"""The walk-throughs' code blocks, run as they stand."""

import json
import subprocess
from pathlib import Path

import pytest

from tests.support.command import PATIENCE_S
from tests.support.manual import follow, shell_blocks

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"


def test_the_coordinators_walk_through_ends_with_a_schedule(tmp_path):
    printed = follow((DOCS / "coordinator.md").read_text(), tmp_path)
    assert (printed.count('"state":"ready"'), printed.count('"state": "completed"')) == (3, 1)
    assert len((tmp_path / "schedule.csv").read_text().splitlines()) == 1 + 4 * 24


def test_the_operators_walk_through_ends_with_the_demos_schedule(tmp_path):
    printed = follow((DOCS / "walkthrough.md").read_text(), tmp_path)

    def read(name):
        return json.loads((tmp_path / name).read_text())

    assert '"ready": true' in printed
    assert read("schedule.json")["state"] == "committed"
    expected = read("demo/summary.json")["regions"]["1"]["curtailment_mwh"]
    assert read("dispatch.json")["curtailment_mwh"] == pytest.approx(expected, abs=0.01)
    shown = printed + (tmp_path / "agent.log").read_text()
    for name in ("operator.token", "coordinator.token"):
        assert (tmp_path / name).read_text().strip() not in shown


@pytest.mark.parametrize("answer", ['{"status": 409, "code": "conflict"}', ""])
@pytest.mark.parametrize("page", ["coordinator.md", "walkthrough.md"])
def test_the_wait_for_a_run_ends_if_the_run_could_not_be_started(page, answer, tmp_path):
    """As pasted into a user's shell, which goes on after an error."""
    (block,) = (one for one in shell_blocks((DOCS / page).read_text()) if "run=$(" in one)
    refusing = f"desk() {{ echo -n '{answer}'; return 22; }}; sleep() {{ exit 99; }}\n"
    ended = subprocess.run(["bash", "-c", refusing + block], cwd=tmp_path, timeout=PATIENCE_S)
    assert ended.returncode != 99, "it would wait for ever"
