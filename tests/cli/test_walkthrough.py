"""The walk-throughs' code blocks, run as they stand."""

import json
import os
import re
import signal
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.command import PATIENCE_S, TIELINE

DOCS = Path(__file__).parents[2] / "docs"


def follow(page, tmp_path):
    """All that the shell printed."""
    script = "".join(
        re.findall(r"^```sh\n(.*?)^```$", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE)
    )
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    path = f"{TIELINE.parent}{os.pathsep}{os.environ['PATH']}"
    with (output := tmp_path / "output").open("w") as file:
        shell = subprocess.Popen(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=tmp_path,
            env=os.environ | {"PATH": path, "port": str(port), "no_proxy": "127.0.0.1"},
            stdout=file,
            stderr=file,
            process_group=0,
        )
    try:
        assert shell.wait(PATIENCE_S) == 0, output.read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    return output.read_text()


def test_the_coordinators_walk_through_ends_with_a_schedule(tmp_path):
    printed = follow("coordinator.md", tmp_path)
    assert (printed.count('"state":"ready"'), printed.count('"state": "completed"')) == (3, 1)
    assert len((tmp_path / "schedule.csv").read_text().splitlines()) == 1 + 4 * 24


def test_the_operators_walk_through_ends_with_the_demos_schedule(tmp_path):
    printed = follow("walkthrough.md", tmp_path)

    def read(name):
        return json.loads((tmp_path / name).read_text())

    assert '"ready": true' in printed
    assert read("schedule.json")["state"] == "committed"
    expected = read("demo/summary.json")["regions"]["1"]["curtailment_mwh"]
    assert read("dispatch.json")["curtailment_mwh"] == pytest.approx(expected, abs=0.01)
    shown = printed + (tmp_path / "agent.log").read_text()
    for name in ("operator.token", "coordinator.token"):
        assert (tmp_path / name).read_text().strip() not in shown
