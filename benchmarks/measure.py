"""Run a command, and measure its time and memory from outside."""

import re
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

POLL_S = 0.1
"""Peaks are read this often, so what a process gains in its last moments can be missed."""
_ROOT = Path(__file__).parent.parent


class CommandError(Exception):
    """A measured command failed."""


class OverCapError(CommandError):
    """A measured command was stopped at its time cap."""


@dataclass(frozen=True)
class Measured:
    wall_s: float
    peak_mb: float
    """The peak resident memory of its largest process, in millions of bytes."""
    output: str
    children_cpu_s: Sequence[float] = ()
    """The processor time of each child, with its own children, in the order of their starts."""


def measure(command: Sequence[str | Path], cap_s: float) -> Measured:
    """Run it in the repository's root. Raises CommandError, with its last words, if it fails."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=output, stderr=errors, cwd=_ROOT) as child:
            watcher = _Watcher(child, began + cap_s)
            watcher.start()
            try:
                child.wait()
                wall_s = time.perf_counter() - began
            finally:
                watcher.done.set()
                watcher.join()
        output.seek(0)
        errors.seek(0)
        if watcher.over_cap:
            raise OverCapError(f"stopped after {cap_s:g} s")
        if child.returncode:
            last = " ".join(errors.read().split())[-300:]
            raise CommandError(f"exit status {child.returncode}: {last}")
        return Measured(wall_s, watcher.peak_bytes / 1e6, output.read(), watcher.children_cpu_s)


class _Watcher(threading.Thread):
    """Follows a process tree, and kills it at the deadline."""

    def __init__(self, child: subprocess.Popen[bytes], deadline: float) -> None:
        super().__init__()
        self._root, self._deadline = psutil.Process(child.pid), deadline
        self.done, self.over_cap, self.peak_bytes = threading.Event(), False, 0
        self._cpu_s: dict[tuple[float, int], dict[int, float]] = {}
        """By child, as its start and id, and by process."""

    @property
    def children_cpu_s(self) -> list[float]:
        return [sum(self._cpu_s[child].values()) for child in sorted(self._cpu_s)]

    def run(self) -> None:
        while not self.done.wait(POLL_S):
            self.over_cap = time.perf_counter() > self._deadline
            for process in self._tree():
                with suppress(psutil.Error, OSError):
                    self.peak_bytes = max(self.peak_bytes, _peak_bytes(process))
                    self._note_cpu(process)
                    if self.over_cap:
                        process.kill()
            if self.over_cap:
                return

    def _note_cpu(self, process: psutil.Process) -> None:
        child: psutil.Process | None = process
        while child and child != self._root and child.ppid() != self._root.pid:
            child = child.parent()
        if child and child != self._root:
            times, key = process.cpu_times(), (child.create_time(), child.pid)
            self._cpu_s.setdefault(key, {})[process.pid] = times.user + times.system

    def _tree(self) -> list[psutil.Process]:
        try:
            return [*self._root.children(recursive=True), self._root]
        except psutil.Error:
            return []


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps a high-water mark. Elsewhere, the present size has to do."""
    if not psutil.LINUX:
        return process.memory_info().rss
    status = Path(f"/proc/{process.pid}/status").read_text()
    return 1024 * max(map(int, re.findall(r"VmHWM:\s*(\d+)", status)), default=0)
