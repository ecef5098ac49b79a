"""The installed `tieline` command as a process, and what it leaves behind. Linux only."""

import os
import signal
import subprocess
import sysconfig
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

TIELINE = Path(sysconfig.get_path("scripts")) / "tieline"

STRICT = {"PYTHONWARNINGS": "error::RuntimeWarning"}
"""NumPy's warnings are errors in the command too."""

PATIENCE_S = 120
"""Only turns a hang into a failure."""


class Ended(NamedTuple):
    status: int
    out: str
    err: str


class Command:
    """It has its own process group, as in a shell, and its own folder for temporary files."""

    def __init__(self, folder, arguments, environment):
        self.temporary = Path(tempfile.mkdtemp(dir=folder, prefix="temporary ?%"))
        self._logs = [self.temporary.with_suffix(suffix) for suffix in (".out", ".err")]
        with self._logs[0].open("w") as out, self._logs[1].open("w") as err:
            self.process = subprocess.Popen(
                [TIELINE, *map(str, arguments)],
                cwd=folder,
                env=os.environ | STRICT | {"TMPDIR": str(self.temporary)} | environment,
                stdout=out,
                stderr=err,
                process_group=0,
                # A test run in the background would hand down an ignored Ctrl-C.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    def await_progress(self, text):
        """All of standard error so far, once it holds the text."""
        eventually(lambda: self.process.poll() is not None or text in self._logs[1].read_text())
        shown = self._logs[1].read_text()
        assert text in shown, shown
        return shown

    def out(self):
        """Standard output so far."""
        return self._logs[0].read_text()

    def wait(self):
        ended = Ended(self.process.wait(PATIENCE_S), *(log.read_text() for log in self._logs))
        assert "Traceback" not in ended.err, ended.err
        return ended

    def processes(self):
        """The ids of the group's living processes."""
        found = []
        for path in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                state, _, group = path.read_text().rpartition(")")[2].split()[:3]
                if int(group) == self.process.pid and state != "Z":
                    found.append(int(path.parent.name))
        return found

    def leftovers(self):
        return [*self.processes(), *self.temporary.iterdir()]

    def close(self):
        if self.processes():
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
