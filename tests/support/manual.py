"""The manual's code blocks, run as they stand."""

import os
import re
import signal
import socket
import subprocess
from contextlib import ExitStack, suppress

from tests.support.command import PATIENCE_S, TIELINE


def shell_blocks(page):
    return re.findall(r"^```sh\n(.*?)^```$", page, re.DOTALL | re.MULTILINE)


def follow(page, tmp_path):
    """All that the shell printed, given the text of a page. Only its ports are changed."""
    script = "".join(shell_blocks(page))
    with ExitStack() as held:
        free = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(4)]
        port, *others = (one.getsockname()[1] for one in free)
    for usual, other in zip((8100, 8101, 8102), others, strict=True):
        script = script.replace(f"--port {usual}", f"--port {other}")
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
