"""Tables 3 and 4: the time of each method on a 793-bus region, and its infeasible points."""

import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, WrongResultError
from benchmarks.measure import OverCapError, measure
from benchmarks.paper import child, regions
from benchmarks.paper.agreement import SAME_MW, reaches_mw
from benchmarks.paper.nine_bus import verified
from benchmarks.paper.regions import Subject
from benchmarks.paper.settings import Settings
from benchmarks.paper.vertices import sample_blocks
from benchmarks.report import Row
from tieline.messages.publication import Publication

DIRECTIONS = 50


def compare(bench: Bench, settings: Settings) -> None:
    _agreement(bench)
    subject, found = regions.large(), {}
    for method in child.METHODS:
        with bench.row("Table 3: time", method=method) as row:
            found[method] = capped(method, subject, settings.cap_s, row)
    for method, region in found.items():
        if isinstance(region, Publication):
            with bench.row("Table 4: feasibility", method=method) as row:
                verified(subject, region, settings.large_samples, row)
        elif region and method.startswith("M4"):
            with bench.row("Table 4: feasibility", method=method) as row:
                row |= sample_blocks(subject, region, settings.large_samples)


def capped(method: str, subject: Subject, cap_s: float, row: Row) -> Any:
    """The method's region, or None if the cap stopped it. The row gets its time and extent."""
    with tempfile.TemporaryDirectory() as name:
        folder, before_s = Path(name), _children_cpu_s()
        (folder / child.SUBJECT).write_bytes(pickle.dumps(subject))
        (folder / child.PROGRESS).write_text("no step completed\n", encoding="utf-8")
        try:
            measure([sys.executable, "-m", child.__name__, method, folder], cap_s)
        except OverCapError:
            last = (folder / child.PROGRESS).read_text(encoding="utf-8").splitlines()[-1]
            row |= {"finished": "no", "wall_s": cap_s, "cpu_s": _children_cpu_s() - before_s}
            row["reached"] = last
            return None
        region, wall_s, cpu_s = pickle.loads((folder / child.ANSWER).read_bytes())
    short, reached = _extent(method, region)
    row |= {"finished": "at a cap of the search" if short else "yes"}
    row |= {"wall_s": wall_s, "cpu_s": cpu_s, "reached": reached}
    return region


def _extent(method: str, region: Any) -> tuple[bool, str]:
    """Whether the search stopped short, and the size of what it found."""
    if isinstance(region, Publication):
        count = sum(len(one.z) for envelope in region.envelopes for one in envelope.periods)
        groups = f", {len(region.grouping.groups)} groups" if region.grouping else ""
        return "search-capped" in region.notes, f"{count:,} vertices{groups}"
    if method == "M2":
        return False, f"{len(region):,} critical regions"
    if method == "M5":
        return False, f"{len(region.rows):,} rows"
    polytopes = [region] if method == "M3" else region
    count = sum(len(one.vertices) for one in polytopes)
    return any(one.capped for one in polytopes), f"{count:,} vertices"


def _agreement(bench: Bench) -> None:
    for name, build in regions.TINY.items():
        with bench.row("agreement on the 9-bus system", case=name) as row:
            reach = reaches_mw(build(), DIRECTIONS)
            ours = reach.pop("M1")
            gaps = {f"{key}_difference": float(abs(mw - ours).max()) for key, mw in reach.items()}
            row |= gaps
            if max(gaps.values()) > SAME_MW:
                raise WrongResultError("a comparator's region differs from ours")


def _children_cpu_s() -> float:
    times = os.times()
    return times.children_user + times.children_system
