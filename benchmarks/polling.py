"""How quickly the services answer while they work: twenty clients poll during a run."""

import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.bench import COMMAND_CAP_S, TIELINE, Bench, WrongResultError
from benchmarks.measure import CommandError
from tieline.clients.base import http_options
from tieline.clients.coordinator import CoordinatorClient
from tieline.messages.runs import Run, RunRequest

CASE = "five-regions"
CLIENTS = 20
PAUSE_S = 0.1
"""Between a client's answer and its next request."""
TARGET_P99_MS = 250

Target = tuple[str, str, str]
"""What is asked, its address, and a token."""
Sample = tuple[str, float, bool]
"""What was asked, the milliseconds that it took, and whether the answer was 200."""


def during_a_run(bench: Bench) -> None:
    """A row for all requests, which must meet the target, and one for each kind."""
    samples: list[Sample] = []
    with bench.row("polling", case=CASE, asked="all") as row:
        with _standing(bench.folder(CASE)) as endpoints:
            began = time.perf_counter()
            run, samples = _poll_a_run(endpoints)
            took_s = time.perf_counter() - began
        figures = _figures(samples)
        row.update(figures, run_s=took_s)
        if run.state != "completed":
            raise WrongResultError(f"the run did not complete: {run.failure}")
        if figures["failed"] or figures["p99_ms"] >= TARGET_P99_MS:
            raise WrongResultError(f"the target is no failure and a p99 under {TARGET_P99_MS} ms")
    for asked in sorted({sample[0] for sample in samples}):
        figures = _figures([sample for sample in samples if sample[0] == asked])
        bench.report.add("polling", {"case": CASE, "asked": asked, **figures})


def _figures(samples: list[Sample]) -> dict[str, float]:
    p50, p99, most = np.percentile([ms for _, ms, _ in samples], [50, 99, 100]).tolist()
    failed = sum(not good for _, _, good in samples)
    return {
        "requests": len(samples),
        "failed": failed,
        "p50_ms": p50,
        "p99_ms": p99,
        "max_ms": most,
    }


@contextmanager
def _standing(case: Path) -> Iterator[dict[str, Any]]:
    """`tieline up`: real processes, on SQLite files."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        ready, deadline = Path(folder, "endpoints.json"), time.monotonic() + COMMAND_CAP_S
        command = [str(TIELINE), "up", str(case), "--state", folder]
        with subprocess.Popen(command, stdout=output, stderr=output) as process:
            try:
                while not ready.exists():
                    if process.poll() is not None or time.monotonic() > deadline:
                        output.seek(0)
                        raise CommandError(f"tieline up did not start: {output.read()}")
                    time.sleep(PAUSE_S)
                yield json.loads(ready.read_text(encoding="utf-8"))
            finally:
                process.terminate()


def _poll_a_run(endpoints: dict[str, Any]) -> tuple[Run, list[Sample]]:
    """Half of the clients ask the coordinator, and half the agents."""
    url, token = endpoints["coordinator"]["url"], endpoints["coordinator"]["token"]
    done, deadline = threading.Event(), time.monotonic() + COMMAND_CAP_S
    with CoordinatorClient(url, token=token) as desk, ThreadPoolExecutor(CLIENTS) as threads:
        run = desk.start_run(RunRequest())
        at_desk = [("run", f"{url}/v1/runs/{run.id}", token), ("runs", f"{url}/v1/runs", token)]
        at_agents = [
            (asked, agent["url"] + path, agent["operator_token"])
            for asked, path in (("status", "/v1/status"), ("health", "/healthz"))
            for agent in endpoints["regions"].values()
        ]
        targets = [
            one for some in (at_desk, at_agents) for one in islice(cycle(some), CLIENTS // 2)
        ]
        clients = [threads.submit(_poll, target, done) for target in targets]
        try:
            while not (run := desk.run(run.id)).finished and time.monotonic() < deadline:
                time.sleep(5 * PAUSE_S)
        finally:
            done.set()
    return run, [sample for client in clients for sample in client.result()]


def _poll(target: Target, done: threading.Event) -> list[Sample]:
    asked, url, token = target
    samples, headers = [], {"Authorization": f"Bearer {token}"}
    with httpx.Client(**http_options([url], 60)) as http:
        while not done.wait(PAUSE_S):
            began = time.perf_counter()
            try:
                good = http.get(url, headers=headers).status_code == 200
            except httpx.HTTPError:
                good = False
            samples.append((asked, 1000 * (time.perf_counter() - began), good))
    return samples
