"""One method on one region, in a process of its own that a time cap can stop."""

import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.paper.elimination import eliminate
from benchmarks.paper.inequalities import horizon_model
from benchmarks.paper.parametric import enumerate_regions
from benchmarks.paper.regions import Subject
from benchmarks.paper.vertices import search_blocks, search_horizon

MOST_BYTES = 8 * 10**9
"""A hull in many dimensions would otherwise take all the machine's memory."""
SUBJECT, PROGRESS, ANSWER = "subject.pickle", "progress.txt", "answer.pickle"

Method = Callable[[Subject, Callable[[str], None]], Any]
METHODS: dict[str, Method] = {
    "M1": lambda one, _: one.publish(),
    "M1, a group per tie": lambda one, _: one.ungrouped().publish(),
    "grouped, default levels": lambda one, _: one.publish(levels="plans"),
    "per-tie": lambda one, _: one.publish("per-tie", "plans"),
    "M2": lambda one, tell: enumerate_regions(horizon_model(one.system()), tell),
    "M3": lambda one, tell: search_horizon(one.system(), tell),
    "M4, blocks of 1": lambda one, _: search_blocks(one.system(), 1),
    "M4, blocks of 2": lambda one, _: search_blocks(one.system(), 2),
    "M5": lambda one, tell: eliminate(horizon_model(one.system()), tell),
}


def solve(method: str, folder: Path) -> None:
    """Read the folder's subject, and write there the progress and then the answer.

    The answer is the region, and the wall and CPU seconds from the operator's inputs to it.
    """
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))

    def tell(text: str) -> None:
        with (folder / PROGRESS).open("a", encoding="utf-8") as file:
            print(text, file=file)

    subject = pickle.loads((folder / SUBJECT).read_bytes())
    with threadpool_limits(1):
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        region = METHODS[method](subject, tell)
        answer = region, time.perf_counter() - wall_s, time.process_time() - cpu_s
    (folder / ANSWER).write_bytes(pickle.dumps(answer))


if __name__ == "__main__":
    solve(sys.argv[1], Path(sys.argv[2]))
