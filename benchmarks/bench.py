"""What the parts share: the case folders, the real command, and the report."""

import json
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.cases import NAMED, Built
from benchmarks.measure import CommandError, OverCapError, measure
from benchmarks.report import Report, Row
from tieline.errors import TielineError
from tieline_study.audit.availability import available_mwh
from tieline_study.case.data import read_case_data

COMMAND_CAP_S = 1800.0
PEER_METHODS = ("ipm", "simplex")
PEER_GRACE_S = 60.0
"""HiGHS stops itself at the cap. This is for the imports and the building of the model."""
TIELINE = Path(sysconfig.get_path("scripts")) / "tieline"


class WrongResultError(Exception):
    """A result contradicts its yardstick."""


@dataclass(frozen=True)
class Result:
    """One `tieline` command, start-up and audit included."""

    summary: dict[str, Any]
    wall_s: float
    peak_mb: float
    apart_s: float | None = None
    """What operators would wait with a core each: the processor time of the slowest region's
    agent, plus the coordinator's."""

    @property
    def stages_s(self) -> float:
        """The run itself: without start-up, loading, the audit and the report."""
        timings_s = self.summary["timings_s"]
        return float(sum(timings_s.values()) - timings_s["starting"] - timings_s["loading"])


@dataclass(frozen=True)
class Peer:
    method: str
    solve_s: float
    curtailment_mwh: float
    wall_s: float = field(default=0.0, compare=False)
    """With its imports, and the reading of the case."""


class Bench:
    """Cases and result folders stay under `out`. No case is built, or command run, twice."""

    def __init__(
        self, out: Path, cases: list[str], peer_cap_s: float, engine_cap_s: float, draws: int = 5
    ) -> None:
        self.draws = draws
        self.out, self.report = out.resolve(), Report(out)
        self.cases, self.peer_cap_s, self.engine_cap_s = cases, peer_cap_s, engine_cap_s
        self._folders: dict[str, Path] = {}
        self._results: dict[Path, Result] = {}

    @contextmanager
    def row(self, table: str, **cells: object) -> Iterator[Row]:
        """A row to fill. After a failure it keeps what it has, and the benchmark goes on."""
        try:
            yield cells
        except (CommandError, TielineError, WrongResultError) as error:
            cells["error"] = " ".join(str(error).split())
        self.report.add(table, cells)

    def folder(self, name: str, build: Callable[[], Built] | None = None) -> Path:
        """The folder of a named case, or of the one that `build` makes."""
        if name not in self._folders:
            self._folders[name] = (build or NAMED[name])().write(self.out / "cases" / name)
        return self._folders[name]

    def available_mwh(self, case: Path) -> float:
        return available_mwh(read_case_data(case))

    def tieline(self, command: str, case: Path, *flags: str) -> Result:
        label = "-".join([command, *(flag.lstrip("-") for flag in flags)])
        out = self.out / "results" / case.name / label
        if out not in self._results:
            took = measure([TIELINE, command, case, "--out", out, *flags], COMMAND_CAP_S)
            summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
            apart_s = None
            if command == "run":  # It starts the agents, and then the coordinator.
                *agents_s, coordinator_s = took.children_cpu_s
                apart_s = max(agents_s) + coordinator_s
            self._results[out] = Result(summary, took.wall_s, took.peak_mb, apart_s)
        return self._results[out]

    def peer(self, case: Path) -> Peer | None:
        """The peer's best method, each capped at the best time so far; None if none finished."""
        best = None
        for method in PEER_METHODS:
            cap_s = best.solve_s if best else self.peer_cap_s
            command = [sys.executable, "-m", "benchmarks.peer", str(case), method, str(cap_s)]
            try:
                took = measure(command, cap_s + PEER_GRACE_S)
            except OverCapError:
                continue
            found = json.loads(took.output.splitlines()[-1])
            if found["condition"] == "infeasible":
                raise WrongResultError("the peer finds the case infeasible")
            if found["curtailment_mwh"] is not None and found["solve_s"] < cap_s:
                best = Peer(method, found["solve_s"], found["curtailment_mwh"], took.wall_s)
        return best
