"""Figs. 4 and 5: many scenarios and many days through the real `tieline study`."""

import json
from pathlib import Path

from benchmarks.bench import COMMAND_CAP_S, TIELINE, Bench, WrongResultError
from benchmarks.measure import measure
from benchmarks.paper.settings import Settings

_FIGURES = (
    "scenarios secure insecure failed one_exchange compared"
    " median_benefit_captured worst_benefit_captured worst_scenario"
)


def run(bench: Bench, settings: Settings) -> None:
    count = str(settings.scenarios)
    studies: dict[str, list[str | Path]] = {
        "five-regions": [bench.folder("five-regions"), "--scenarios", count, "--seed", "0"],
        "rts-gmlc": ["--rts-gmlc", "--days", count],
    }
    for name, arguments in studies.items():
        summary = bench.out / "studies" / name / "study.json"
        summary.unlink(missing_ok=True)
        with bench.row("studies", study=name) as row:
            try:
                command = [TIELINE, "study", *arguments, "--out", summary.parent]
                row["wall_s"] = measure(command, COMMAND_CAP_S * settings.scenarios).wall_s
            finally:
                # A study with an insecure scenario fails, and its figures matter all the more.
                found = json.loads(summary.read_bytes()) if summary.exists() else {}
                row |= {key: found.get(key) for key in _FIGURES.split()}
            row["worse_than_open"] = len(found["worse_than_open"])
            for worse in found["worse_than_open"]:
                bench.report.add("worse than open ties", {"study": name, **worse})
            if not all(worse["explanation"] for worse in found["worse_than_open"]):
                raise WrongResultError("a scenario is worse than open ties with no explanation")
