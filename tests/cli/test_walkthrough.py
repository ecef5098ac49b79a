"""The walk-through's code blocks, run as they stand."""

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

PAGE = Path(__file__).parents[2] / "docs/walkthrough.md"


def test_the_walk_through_ends_with_the_demos_schedule(tmp_path):
    script = "".join(re.findall(r"^```sh\n(.*?)^```$", PAGE.read_text(), re.DOTALL | re.MULTILINE))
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

    def read(name):
        return json.loads((tmp_path / name).read_text())

    assert '"ready": true' in output.read_text()
    assert read("schedule.json")["state"] == "committed"
    expected = read("demo/summary.json")["regions"]["1"]["curtailment_mwh"]
    assert read("dispatch.json")["curtailment_mwh"] == pytest.approx(expected, abs=0.01)
    shown = output.read_text() + (tmp_path / "agent.log").read_text()
    for name in ("operator.token", "coordinator.token"):
        assert (tmp_path / name).read_text().strip() not in shown
